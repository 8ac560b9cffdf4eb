// SPDX-License-Identifier: GPL-2.0
/* The ioctls, without libtip. */
#include <sys/ioctl.h>

#include "lib.h"

int call(int tip, unsigned long command, void *argument)
{
	return ioctl(tip, command, argument) ? -errno : 0;
}

int configure(int tip, struct tip_config config)
{
	config.size = sizeof(config);
	return call(tip, TIP_IOC_CONFIGURE, &config);
}

int open_stream(struct tip_config config)
{
	static const struct tip_config defaults;
	int tip = open(TIP_DEVICE, O_RDWR | O_NONBLOCK);

	must(tip >= 0);
	must(!memcmp(&config, &defaults, sizeof(config)) || !configure(tip, config));
	return tip;
}

/* Without @extents, the whole file. */
struct tip_hint make_hint(int fd, const char *path, const struct tip_extent *extents,
			  unsigned int count)
{
	return (struct tip_hint) {
		.fd = fd,
		.flags = extents ? 0 : TIP_HINT_WHOLE,
		.path = (uintptr_t)path,
		.extents = (uintptr_t)extents,
		.nr_extents = count,
	};
}

int disclose(int tip, const struct tip_hint *hints, unsigned int count, uint64_t repeat)
{
	struct tip_disclosure disclosure = {
		.size = sizeof(disclosure),
		.hints = (uintptr_t)hints,
		.nr_hints = count,
		.hint_size = sizeof(*hints),
		.repeat = repeat,
	};

	return call(tip, TIP_IOC_DISCLOSE, &disclosure);
}

int hint(int tip, int fd, const char *path, const struct tip_extent *extents, unsigned int count)
{
	struct tip_hint one = make_hint(fd, path, extents, count);

	return disclose(tip, &one, 1, 0);
}

int hint_blocks(int tip, int fd, uint64_t first, uint64_t count)
{
	return hint(tip, fd, NULL, &(struct tip_extent) { first * BLOCK, count * BLOCK }, 1);
}

int cancel(int tip)
{
	struct tip_cancel request = { .size = sizeof(request) };

	return call(tip, TIP_IOC_CANCEL, &request);
}

int attach(int tip)
{
	return call(tip, TIP_IOC_ATTACH, &(struct tip_attach) { .size = sizeof(struct tip_attach) });
}

int advise(int tip, struct tip_advice *advice)
{
	advice->size = sizeof(*advice);
	return call(tip, TIP_IOC_ADVISE, advice);
}

int manage(int tip, enum tip_manage_op op, const char *cgroup)
{
	struct tip_manage request = {
		.size = sizeof(request),
		.op = op,
		.cgroup_fd = open(cgroup, O_RDONLY),
	};
	int err = call(tip, TIP_IOC_MANAGE, &request);

	close(request.cgroup_fd);
	return err;
}

struct tip_stats stats_of(int tip)
{
	struct tip_stats stats = { .size = sizeof(stats) };

	must(!call(tip, TIP_IOC_STATS, &stats));
	return stats;
}

struct tip_pool_stats pool_of(int tip)
{
	struct tip_pool_stats stats = { .size = sizeof(stats) };

	must(!call(tip, TIP_IOC_POOL_STATS, &stats));
	return stats;
}
