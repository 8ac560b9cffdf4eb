/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libtip: tell the kernel what a program is going to read. See libtip(3).
 *
 * A call that fails returns a negative errno. Pass on whatever tip_open()
 * returned: on a failed handle each call does nothing and returns -ENODEV, so a
 * program needs no second path for machines without the module.
 */
#ifndef LIBTIP_H
#define LIBTIP_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <tip.h>

#ifdef __cplusplus
extern "C" {
#endif

int tip_open(void);
int tip_close(int tip);
int tip_configure(int tip, const struct tip_config *config);
/* Cover this process and its descendants until it exits, across exec too. */
int tip_attach(int tip);
int tip_get_info(int tip, struct tip_info *info, size_t size);

/* With extents NULL, the whole file. */
int tip_hint_fd(int tip, int fd, const struct tip_extent *extents, unsigned int count);
int tip_hint_path(int tip, int dirfd, const char *path, const struct tip_extent *extents,
		  unsigned int count);
int tip_disclose(int tip, struct tip_disclosure *disclosure);
int tip_cancel_hints(int tip);
/* 1 if the stream has use for more hints, or else 0. */
int tip_wants_hints(int tip);

int tip_get_stats(int tip, struct tip_stats *stats, size_t size);
int tip_get_pool_stats(int tip, struct tip_pool_stats *stats, size_t size);
/* The first visible stream or pool whose id is above @id; -ENOENT after the last. */
int tip_next_stats(int tip, uint64_t id, struct tip_stats *stats, size_t size);
int tip_next_pool_stats(int tip, uint64_t id, struct tip_pool_stats *stats, size_t size);

int tip_set_priority(int tip, int fd, int priority);
int tip_get_priority(int tip, int fd, int *priority);
int tip_set_temp_priority(int tip, int fd, uint64_t offset, uint64_t length, int priority);
int tip_set_policy(int tip, int priority, enum tip_policy policy);
int tip_get_policy(int tip, int priority);
int tip_set_class(int tip, int fd, enum tip_class file_class);
int tip_get_class(int tip, int fd);

int tip_manage_cgroup(int tip, int cgroup_fd);
int tip_unmanage_cgroup(int tip, int cgroup_fd);

ssize_t tip_read_records(int tip, void *buffer, size_t size);

/* One future read. The library owns the structure, which may grow. */
struct tip_range {
	int fd;			/* the file; with a path, its folder (preset to AT_FDCWD) */
	unsigned int flags;	/* TIP_HINT_WHOLE, in place of offset and length */
	const char *path;	/* need only last until the next call */
	uint64_t offset;
	uint64_t length;
};

/* Fill in @range and return 1; or return 0 at the end, or a negative errno. */
typedef int (*tip_next_fn)(void *data, struct tip_range *range);

struct tip_feeder;

int tip_feeder_new(int tip, tip_next_fn next, void *data, struct tip_feeder **feeder);
/* Never blocks. 1 while ranges remain, 0 once all are disclosed. */
int tip_feed(struct tip_feeder *feeder);
/* Feed from a thread of the library's, until tip_feeder_free(). */
int tip_feeder_start(struct tip_feeder *feeder);
/* Returns the error that ended the feeding, or 0. */
int tip_feeder_free(struct tip_feeder *feeder);

/* Disclose all that @next yields, to be read @repeat times or TIP_REPEAT_FOREVER. */
int tip_disclose_loop(int tip, tip_next_fn next, void *data, uint64_t repeat);

#ifdef __cplusplus
}
#endif

#endif
