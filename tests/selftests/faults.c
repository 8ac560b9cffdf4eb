// SPDX-License-Identifier: GPL-2.0
/* Failing allocations, disks and memory. faults.guest runs this on two disks under tipstripe. */
#include <glob.h>
#include <sched.h>
#include <sys/resource.h>

#include "harness.h"

#define FAILSLAB	"/sys/kernel/debug/failslab"
#define CHUNK_BLOCKS	(65536 / BLOCK)
#define LONG_READ	(300 * BLOCK)
#define SMALL_LIMIT	512

static int tip, long_file, other, nth_file;
static const char *cgroup;

static void set_nth(int nth)
{
	char text[16];

	must(pwrite(nth_file, text, sprintf(text, "%d", nth), 0) > 0);
}

/* True if the allocation that set_nth() named was reached. */
static bool end_injection(void)
{
	char text[16] = "";

	must(pread(nth_file, text, sizeof(text) - 1, 0) > 0);
	set_nth(0);
	return !atoi(text);
}

static int do_open(void)
{
	int fd = open(TIP_DEVICE, O_RDWR);

	return fd < 0 ? -errno : close(fd);
}

static int do_configure(void)
{
	return CONFIGURE(tip, .scope = TIP_SCOPE_TREE, .flags = TIP_CONFIG_RECORD,
			 .pool_bytes = MIB);
}

static int do_disclose(void)
{
	struct tip_extent extents[] = { { 0, BLOCK }, { 2 * BLOCK, BLOCK }, { 4 * BLOCK, BLOCK } };
	int err = disclose(tip, (struct tip_hint[]) {
		make_hint(other, NULL, extents, 3), make_hint(AT_FDCWD, "other", extents, 1),
	}, 2, 2);

	must(!err || !stats_of(tip).hinted);
	return err;
}

static int do_advise(void)
{
	return ADVISE(tip, .op = TIP_SET_PRIORITY, .fd = other, .priority = 1);
}

static int do_attach(void)
{
	return attach(tip);
}

static int do_manage(void)
{
	static int folder;
	struct tip_manage request = { .size = sizeof(request), .op = TIP_MANAGE_START };
	int err;

	folder = folder > 0 ? folder : open(cgroup, O_RDONLY);
	if (folder < 0)
		return -errno;
	request.cgroup_fd = folder;
	err = call(tip, TIP_IOC_MANAGE, &request);
	request.op = TIP_MANAGE_STOP;
	return err ?: call(tip, TIP_IOC_MANAGE, &request);
}

/*
 * The blocks are cached, so whatever fails is the module's, and the read must not. A hit
 * allocates only if it goes all the way, as one does that is too long for a note.
 */
static int do_read(void)
{
	static char buffer[LONG_READ];

	if (pread(long_file, buffer, LONG_READ, BLOCK) != LONG_READ)
		return -EIO;
	return is_filled(buffer, BLOCK, LONG_READ) ? 0 : -EIO;
}

FIXTURE(allocation) {};

FIXTURE_VARIANT(allocation) {
	int (*action)(void);
};

FIXTURE_VARIANT_ADD(allocation, open) { do_open };
FIXTURE_VARIANT_ADD(allocation, configure) { do_configure };
FIXTURE_VARIANT_ADD(allocation, disclose) { do_disclose };
FIXTURE_VARIANT_ADD(allocation, advise) { do_advise };
FIXTURE_VARIANT_ADD(allocation, attach) { do_attach };
FIXTURE_VARIANT_ADD(allocation, manage) { do_manage };
FIXTURE_VARIANT_ADD(allocation, read) { do_read };

FIXTURE_SETUP(allocation)
{
	if (access(FAILSLAB, F_OK))
		SKIP(return, "this kernel has no fault injection");
	cgroup = begin(0);
	always_lead();
	other = open_cold("other");
	long_file = new_file("long", LONG_READ + BLOCK);
	must(!do_read());
	nth_file = open("/proc/thread-self/fail-nth", O_RDWR);
	put_text(FAILSLAB, "verbose", "0");
	put_text(FAILSLAB, "ignore-gfp-wait", "N");
}

FIXTURE_TEARDOWN(allocation)
{
	put_text(FAILSLAB, "ignore-gfp-wait", "Y");
}

TEST_F(allocation, fails_in_turn)
{
	bool injected = true;
	int nth, err;

	for (nth = 1; injected; nth++) {
		tip = variant->action == do_open ? -1 : STREAM();
		set_nth(nth);
		err = variant->action();
		injected = end_injection();
		ASSERT_TRUE(!err || (injected && err == -ENOMEM))
			TH_LOG("allocation %d gave %d", nth, err);
		ASSERT_EQ(0, err ? variant->action() : 0);
		close(tip);
	}
	EXPECT_GT(nth, 2);
}

static void mark_caches(const char *pattern, const char *value)
{
	glob_t found;
	size_t i;

	must(!glob(pattern, 0, NULL, &found));
	for (i = 0; i < found.gl_pathc; i++)
		put_text(found.gl_pathv[i], "failslab", value);
}

/* Of the slabs that are charged to cgroups, as the module's are. */
static void fail_randomly(int percent)
{
	put_number(FAILSLAB, "probability", 0);
	mark_caches("/sys/kernel/slab/tip_*", percent ? "1" : "0");
	mark_caches("/sys/kernel/slab/kmalloc-cg-*", percent ? "1" : "0");
	put_text(FAILSLAB, "verbose", "0");
	put_text(FAILSLAB, "times", "-1");
	put_text(FAILSLAB, "cache-filter", percent ? "Y" : "N");
	put_text(FAILSLAB, "ignore-gfp-wait", percent ? "N" : "Y");
	put_number(FAILSLAB, "probability", percent);
}

TEST(workers_allocations_fail_at_random)
{
	struct tip_extent extents[32];
	int round, tips[10];

	if (access(FAILSLAB, F_OK))
		SKIP(return, "this kernel has no fault injection");
	begin(0);
	other = open_cold("other");
	scatter(extents, COUNT(extents), 2, 8);
	for (round = 0; round < 10; round++)
		tips[round] = STREAM(.pool_bytes = (16 + round) * BLOCK, .timing = round % 5,
				     .allocator = round % 2);
	fail_randomly(20);
	while (round--) {
		while (hint(tips[round], AT_FDCWD, "other", extents, COUNT(extents)) == -ENOMEM)
			;
		EXPECT_TRUE(read_extents(other, extents, COUNT(extents)));
		close(tips[round]);
	}
	fail_randomly(0);
}

static void fail_all_members(bool fail)
{
	put_number("/sys/block/simdisk0/sim", "error_sectors", fail ? 1 << 30 : 0);
	put_number("/sys/block/simdisk1/sim", "error_sectors", fail ? 1 << 30 : 0);
}

static int read_error(void)
{
	char byte;

	return pread(other, &byte, 1, 0) < 0 ? errno : 0;
}

TEST(failed_prefetch_is_retried_by_the_read)
{
	int stock;

	begin(0);
	other = open_cold("other");
	fail_all_members(true);
	stock = read_error();
	EXPECT_EQ(EIO, stock);
	make_cold(other);
	disk_set("reset", 1);
	tip = STREAM();
	must(!hint_blocks(tip, other, 0, 2 * CHUNK_BLOCKS));
	EXPECT_TRUE(eventually(disk_stat("errors")));
	EXPECT_EQ(stock, read_error());
	fail_all_members(false);
	EXPECT_TRUE(read_blocks(other, 0, 2 * CHUNK_BLOCKS));
}

TEST(hung_member_stalls_only_its_own_blocks)
{
	pid_t reader;

	begin(0);
	other = open_cold("other");
	tip = STREAM(.scope = TIP_SCOPE_TREE);
	disk_set("hang", 1);
	for (int i = 0; i < 8; i++)
		EXPECT_EQ(0, hint_blocks(tip, other, (2 * i + i % 2) * CHUNK_BLOCKS, 1));
	EXPECT_TRUE(eventually(cached(other) == 4));
	reader = spawn(read_blocks(other, 0, OTHER_BLOCKS));
	EXPECT_TRUE(eventually(pool_of(tip).accesses));
	kill_and_reap(reader);
	EXPECT_EQ(0, close(tip));
	disk_set("hang", 0);
	EXPECT_TRUE(read_blocks(other, 0, OTHER_BLOCKS));
}

static int open_hog(void)
{
	return STREAM(.timing = TIP_TIMING_NONE, .pool_bytes = 16 * BLOCK);
}

/* Hint until the cgroup is full, and then give it @room blocks more. Returns the refusal. */
static int fill_with_hints(int hog, int room)
{
	static struct tip_extent extents[256];
	int err, limit = openat(open(cgroup, O_PATH), "memory.max", O_WRONLY);

	scatter(extents, COUNT(extents), 1, 2);
	while (!(err = hint(hog, AT_FDCWD, "data", extents, COUNT(extents))))
		;
	must(dprintf(limit, "%lld", (SMALL_LIMIT + room) * BLOCK) > 0);
	return err;
}

TEST(reads_survive_when_hints_have_taken_all_memory)
{
	int hog;

	cgroup = begin(SMALL_LIMIT * BLOCK);
	other = open_cold("other");
	must(read_blocks(other, 0, 32));
	hog = open_hog();
	tip = STREAM();
	must(!hint_file(tip, other));
	/* The program itself needs a page or two to go on. */
	EXPECT_EQ(-ENOMEM, fill_with_hints(hog, 32));
	EXPECT_TRUE(read_blocks(other, 0, OTHER_BLOCKS));
	EXPECT_EQ(0, get_field(cgroup, "memory.events", "oom_kill "));
}

/* Its windows cannot be reclaimed while they are in flight, and may be larger than the room. */
TEST(kernels_readahead_ends_when_hints_have_taken_most_memory)
{
	struct rusage before, after;

	/* Each processor is charged 64 blocks ahead, so a fork onto others could take the room. */
	stay_on(sched_getcpu());
	cgroup = begin(SMALL_LIMIT * BLOCK);
	other = open_cold("other");
	must(fill_with_hints(open_hog(), 128) == -ENOMEM);
	/* No stream covers the child, so the kernel marks block 1 to begin its next window. */
	must(succeeds(spawn(read_blocks(other, 0, 1))));
	must(eventually(cached_in(other, 1, 1)));
	tip = STREAM(.timing = TIP_TIMING_NONE);
	/* With no hint left, the read would be the hog's. */
	must(!hint_blocks(tip, other, 1, 2));
	must(!getrusage(RUSAGE_SELF, &before));
	EXPECT_TRUE(read_blocks(other, 1, 1));
	must(!getrusage(RUSAGE_SELF, &after));
	EXPECT_EQ(before.ru_inblock, after.ru_inblock);
}

TEST_HARNESS_MAIN
