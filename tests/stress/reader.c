// SPDX-License-Identifier: GPL-2.0
/* A reader: it plans some reads, discloses them more or less truly, and makes them. */
#include <setjmp.h>

#include "stress.h"

#define PLANS	12
#define READS	10

struct plan {
	int file, fd;
	unsigned int incarnation;
	char *map;
	struct tip_extent extents[READS];
};

static _Alignas(BLOCK) char buffer[MAX_IO_SECTORS * SECTOR];
static sigjmp_buf beyond_the_end;

static void on_sigbus(int number)
{
	siglongjmp(beyond_the_end, number);
}

static ssize_t by_splice(const struct plan *plan, off_t offset, size_t length)
{
	static int ends[2];
	size_t done = 0;
	ssize_t size;

	must(ends[1] || !pipe2(ends, O_CLOEXEC));
	while (done < length) {
		size = splice(plan->fd, &offset, ends[1], NULL, length - done, 0);
		if (!size)
			break;
		must(size > 0 && read(ends[0], buffer + done, size) == size);
		done += size;
	}
	did("splice");
	return done;
}

static bool copy_mapped(const char *from, size_t size)
{
	if (sigsetjmp(beyond_the_end, 1))
		return false;
	memcpy(buffer, from, size);
	return true;
}

/* A mapping has no short reads, so this goes by the model's size. */
static ssize_t by_mapping(const struct plan *plan, size_t offset, size_t length)
{
	size_t size = model->files[plan->file].sectors * SECTOR;

	if (offset >= size)
		return 0;
	size = length < size - offset ? length : size - offset;
	did("mmap");
	return copy_mapped(plan->map + offset, size) ? size : 0;
}

static void read_extent(const struct plan *plan, const struct tip_extent *extent, bool may_splice)
{
	unsigned int sequence = model->files[plan->file].sequence, way = below(4);
	ssize_t size;

	if (way == 0)
		size = by_mapping(plan, extent->offset, extent->length);
	else if (way == 1 && may_splice)
		size = by_splice(plan, extent->offset, extent->length);
	else
		size = pread(plan->fd, buffer, extent->length, extent->offset);
	must(size >= 0);
	check_read(plan->file, plan->incarnation, sequence, extent->offset / SECTOR,
		   extent->length / SECTOR, buffer, size);
}

/* Forwards, backwards, strided or at random. */
static void choose_extents(struct plan *plan)
{
	unsigned int length = 1 + below(MAX_IO_SECTORS), at = below(FILE_SECTORS), i;
	unsigned int strides[] = { length, -length, 2 * length, 0 }, stride = strides[below(4)];

	for (i = 0; i < READS; i++) {
		at = stride ? (at + stride) % FILE_SECTORS : below(FILE_SECTORS);
		plan->extents[i] = (struct tip_extent) { at * SECTOR, length * SECTOR };
	}
}

static void give_hint(int tip, const struct plan *plan)
{
	bool by_name = below(2), whole = !below(6);
	struct tip_hint one = make_hint(plan->fd, by_name ? path_of(plan->file) : NULL,
					whole ? NULL : plan->extents, whole ? 0 : READS);
	int err = disclose(tip, &one, 1, below(20) ? below(3) : TIP_REPEAT_FOREVER);

	must(!err || err == -ENOMEM);
	did("hint");
}

static void give_advice(int tip, const struct plan *plan)
{
	int priority = (int)below(5) - 2, err;

	if (below(2))
		err = ADVISE(tip, .op = TIP_SET_PRIORITY, .fd = plan->fd, .priority = priority);
	else if (below(2))
		err = ADVISE(tip, .op = TIP_SET_POLICY, .priority = priority, .value = below(2));
	else
		err = ADVISE(tip, .op = TIP_SET_TEMP_PRIORITY, .fd = plan->fd, .priority = priority,
			     .offset = plan->extents[0].offset, .length = MIB);
	must(!err || err == -ENOMEM);
	did("advice");
}

static void follow(const struct plan *plan, bool may_splice)
{
	unsigned int i;

	for (i = 0; i < READS; i++)
		if (below(8))
			read_extent(plan, &plan->extents[below(10) ? i : below(READS)], may_splice);
}

static void follow_in_child(const struct plan *plan)
{
	uint64_t child_seed = random_below(&seed, 0);
	bool execs = below(2);
	char text[32];
	pid_t child = fork();

	must(child >= 0);
	if (child) {
		must(succeeds(child));
		return;
	}
	seed = child_seed;
	did("fork");
	follow(plan, false);
	snprintf(text, sizeof(text), "%llu", (unsigned long long)seed);
	must(!execs || !execl("/proc/self/exe", "stress", "child", text, NULL));
	_exit(0);
}

static bool open_plan(struct plan *plan)
{
	unsigned int mounts = model->mounts;

	plan->file = below(FILES);
	plan->incarnation = model->files[plan->file].incarnation;
	plan->fd = mounts % 2 ? -1 : open(path_of(plan->file), O_RDONLY | O_CLOEXEC);
	if (plan->fd < 0) {
		must((mounts | plan->incarnation) % 2 || mounts != model->mounts ||
		     plan->incarnation != model->files[plan->file].incarnation);
		return false;
	}
	plan->map = mmap(NULL, FILE_SECTORS * SECTOR, PROT_READ, MAP_SHARED, plan->fd, 0);
	must(plan->map != MAP_FAILED);
	choose_extents(plan);
	return true;
}

static void run_plan(int tip, bool may_fork)
{
	struct plan plan;

	if (!open_plan(&plan))
		return;
	if (tip >= 0 && below(4))
		give_hint(tip, &plan);
	if (tip >= 0 && !below(8))
		give_advice(tip, &plan);
	if (may_fork && !below(10))
		follow_in_child(&plan);
	else
		follow(&plan, true);
	must(!munmap(plan.map, FILE_SECTORS * SECTOR) && !close(plan.fd));
}

static int open_any_stream(void)
{
	struct tip_config config = {};
	int tip = open(TIP_DEVICE, O_RDWR | O_CLOEXEC | O_NONBLOCK), err;

	must(tip >= 0 || errno == ENOMEM);
	config.flags = below(2) ? 0 : below(16);
	config.scope = below(2) ? TIP_SCOPE_TREE : below(2);
	config.timing = below(2) ? 0 : below(TIP_TIMING_NONE + 1);
	config.allocator = !below(4);
	config.pool_bytes = below(3) ? (16 << below(4)) * BLOCK : 0;
	err = tip < 0 ? 0 : configure(tip, config);
	must(!err || err == -ENOMEM);
	return tip;
}

/* Hints hold files, but a stream and its pool stay through an umount. */
static void cancel_sometimes(int tip)
{
	static char records[4 * TIP_RECORD_MAX];

	if (tip < 0)
		return;
	must(read(tip, records, sizeof(records)) > 0 || errno == EINVAL || errno == EAGAIN);
	if (below(4) && model->mounts % 2 == 0)
		return;
	must(!cancel(tip));
	did("cancel");
	wait_for_mount();
}

/* Without a stream of its own, it may be covered by its parent's or by a managed cgroup. */
void read_session(bool may_fork)
{
	int tip = may_fork && below(5) ? open_any_stream() : -1;
	int plans = may_fork ? 1 + below(PLANS) : 1;

	signal(SIGBUS, on_sigbus);
	while (plans-- && !model->stop) {
		if (may_fork && !below(6) && try_put(group_of(below(GROUPS)), "cgroup.procs", "0"))
			did("cgroup_move");
		run_plan(tip, may_fork);
		cancel_sometimes(tip);
	}
	if (tip < 0)
		return;
	if (stats_of(tip).prefetched)
		did("prefetch");
	if (pool_of(tip).evicted)
		did("eviction");
	close(tip);
}
