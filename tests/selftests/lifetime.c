// SPDX-License-Identifier: GPL-2.0
/* Whose reads a stream covers, and what is left when it ends. */
#include <poll.h>
#include <pthread.h>
#include <sys/statvfs.h>

#include "harness.h"

static int data;

FIXTURE(scope) {};

FIXTURE_VARIANT(scope) {
	enum tip_scope scope;
	bool self, thread, descendants;
};

FIXTURE_VARIANT_ADD(scope, process) { TIP_SCOPE_PROCESS, true, true, false };
FIXTURE_VARIANT_ADD(scope, thread) { TIP_SCOPE_THREAD, true, false, false };
FIXTURE_VARIANT_ADD(scope, tree) { TIP_SCOPE_TREE, true, true, true };
FIXTURE_VARIANT_ADD(scope, children) { TIP_SCOPE_CHILDREN, false, false, true };
FIXTURE_VARIANT_ADD(scope, none) { TIP_SCOPE_NONE, false, false, false };

FIXTURE_SETUP(scope)
{
	begin(0);
	data = open("data", O_RDONLY);
}

FIXTURE_TEARDOWN(scope)
{
}

static void *read_one(void *result)
{
	must(read_blocks(data, 500, 1));
	return result;
}

static bool read_when_told(int ends[2])
{
	char byte;

	return read(ends[0], &byte, 1) == 1 && read_one(&data);
}

/* The reads that the stream has seen since the last call. */
static int news(int tip)
{
	static __u64 known;
	__u64 before = known;

	known = stats_of(tip).unhinted_reads;
	return known - before;
}

TEST_F(scope, covers)
{
	pthread_t thread;
	int tip, ends[2];
	pid_t elder;

	must(!pipe(ends));
	elder = spawn(read_when_told(ends));
	tip = STREAM(.scope = variant->scope);
	read_one(&data);
	EXPECT_EQ(variant->self, news(tip));
	must(!pthread_create(&thread, NULL, read_one, NULL) && !pthread_join(thread, NULL));
	EXPECT_EQ(variant->thread, news(tip));
	must(succeeds(spawn(read_one(&data))));
	EXPECT_EQ(variant->descendants, news(tip));
	must(succeeds(spawn(succeeds(spawn(!execl(PROGRAMS "/tool", "tool", "read", "other", "1",
						  NULL))))));
	EXPECT_EQ(variant->descendants, news(tip));
	must(write(ends[1], "", 1) == 1 && succeeds(elder));
	EXPECT_EQ(0, news(tip));
}

TEST(read_belongs_to_the_stream_that_hinted_it)
{
	int first, second, other;

	begin(0);
	data = open_cold("data");
	other = open_cold("other");
	first = STREAM();
	second = STREAM();
	must(!hint_blocks(first, data, 0, 4) && !hint_blocks(second, other, 0, 6));
	EXPECT_TRUE(read_blocks(data, 0, 4) && read_blocks(other, 0, 6));
	EXPECT_EQ(4, stats_of(first).consumed);
	EXPECT_EQ(6, stats_of(second).consumed);
}

TEST(child_inherits_the_sixteen_newest_streams)
{
	int tips[17];
	unsigned int i;

	begin(0);
	data = open("data", O_RDONLY);
	for (i = 0; i < COUNT(tips); i++)
		tips[i] = STREAM(.scope = TIP_SCOPE_CHILDREN);
	must(!hint_blocks(tips[0], data, 0, 1) && !hint_blocks(tips[1], data, 0, 1));
	must(succeeds(spawn(read_blocks(data, 0, 1) && read_blocks(data, 0, 1))));
	EXPECT_EQ(0, stats_of(tips[0]).consumed);
	EXPECT_EQ(1, stats_of(tips[1]).consumed);
}

TEST(closing_restores_the_kernels_readahead)
{
	int tip, observer;

	begin(0);
	data = open_cold("data");
	observer = STREAM(.scope = TIP_SCOPE_NONE);
	tip = STREAM(.timing = TIP_TIMING_NONE);
	must(!hint_file(tip, data));
	EXPECT_EQ(2, pool_of(observer).streams);
	close(tip);
	EXPECT_EQ(1, pool_of(observer).streams);
	EXPECT_TRUE(read_blocks(data, 0, 1));
	EXPECT_TRUE(eventually(cached(data) > 1));
	EXPECT_EQ(0, pool_of(observer).accesses);
}

static bool hint_and_read(int blocks)
{
	int tip = STREAM(), other = open_cold("other");

	data = open_cold("data");
	return !hint_file(tip, other) && !hint_name(tip, "data") && !hint_name(tip, "absent") &&
	       read_blocks(other, 0, blocks);
}

TEST(umount_after_exit)
{
	begin(0);
	ASSERT_TRUE(succeeds(spawn(hint_and_read(1))));
	remount_scratch();
}

TEST(umount_after_sigkill_in_mid_prefetch)
{
	pid_t reader;

	begin(0);
	close(open_cold("other"));
	close(open_cold("data"));
	disk_set("hang", 1);
	reader = spawn(hint_and_read(OTHER_BLOCKS));
	EXPECT_TRUE(eventually(disk_stat("in_flight") > 1));
	kill_and_reap(reader);
	disk_set("hang", 0);
	remount_scratch();
}

TEST(umount_while_the_pool_has_its_blocks)
{
	int tip, other;

	begin(0);
	other = open_cold("other");
	tip = STREAM();
	must(!hint_blocks(tip, other, 0, 32) && eventually(cached(other) == 32));
	must(read_blocks(other, 0, 32) && !close(other) && !chdir("/"));
	EXPECT_EQ(32, pool_of(tip).resident);
	ASSERT_TRUE(eventually(!umount(SCRATCH)));
	must(!mount("/dev/simdisk0", SCRATCH, "ext4", MS_NOATIME, "noinit_itable"));
	EXPECT_EQ(0, pool_of(tip).resident);
}

static long free_blocks(void)
{
	struct statvfs space;

	must(!statvfs(SCRATCH, &space));
	return space.f_bfree;
}

TEST(space_of_a_deleted_file_comes_back)
{
	int tip, by_name, by_fd;
	long before;

	begin(0);
	by_name = new_file("by-name", 64 * BLOCK);
	by_fd = new_file("by-fd", 64 * BLOCK);
	sync();
	before = free_blocks();
	tip = STREAM();
	must(!hint_name(tip, "by-name") && !hint_file(tip, by_fd));
	ASSERT_TRUE(eventually(cached(by_name) + cached(by_fd) == 128));
	must(!unlink("by-name") && !unlink("by-fd") && !close(by_name) && !close(by_fd));
	EXPECT_TRUE(eventually(free_blocks() >= before + 64));
	ASSERT_EQ(0, cancel(tip));
	EXPECT_TRUE(eventually(free_blocks() >= before + 128));
	EXPECT_EQ(0, pool_of(tip).resident);
}

static bool stream_exists(int observer, __u64 id, struct tip_stats *stats)
{
	*stats = (struct tip_stats) { .size = sizeof(*stats), .flags = TIP_QUERY_NEXT, .id = id - 1 };
	return !call(observer, TIP_IOC_STATS, stats) && stats->id == id;
}

static bool attach_and_close(int observer)
{
	int tip = STREAM(.scope = TIP_SCOPE_NONE);
	struct tip_stats stats = stats_of(tip);

	must(!attach(tip) && attach(tip) == -EBUSY && CONFIGURE(tip) == -EBUSY);
	must(!hint_name(tip, "data") && !close(tip));
	must(read_blocks(data, 0, 2) && succeeds(spawn(read_blocks(data, 2, 3))));
	return stream_exists(observer, stats.id, &stats) && stats.consumed == 5 && !stats.state;
}

TEST(attached_stream_lasts_as_long_as_its_process)
{
	struct tip_stats stats;
	int observer;

	begin(0);
	data = open_cold("data");
	observer = STREAM(.scope = TIP_SCOPE_NONE);
	EXPECT_TRUE(succeeds(spawn(attach_and_close(observer))));
	EXPECT_FALSE(stream_exists(observer, stats_of(observer).id + 1, &stats));
	/* By the time that its parent knows, it holds no file. */
	close(data);
	remount_scratch();
}

static bool attach_and_end(int tip, int signal)
{
	return !attach(tip) && !close(tip) && !raise(signal);
}

TEST(exit_is_told_to_the_descriptors_that_remain)
{
	static const int signals[] = { 0, SIGKILL };

	begin(0);
	for (unsigned int i = 0; i < COUNT(signals); i++) {
		struct pollfd stream = { .fd = STREAM(.scope = TIP_SCOPE_NONE) };
		double start = seconds();
		pid_t child = spawn(attach_and_end(stream.fd, signals[i]));

		ASSERT_EQ(1, poll(&stream, 1, -1));
		EXPECT_EQ(POLLHUP, stream.revents);
		EXPECT_EQ(TIP_STATE_EXITED | (signals[i] ? TIP_STATE_KILLED : 0),
			  stats_of(stream.fd).state);
		/* The exit waits for the descriptor to be closed, but not for ever. */
		if (signals[i])
			close(stream.fd);
		EXPECT_EQ(!signals[i], succeeds(child));
		EXPECT_TRUE(signals[i] || seconds() - start > 1);
	}
}

TEST_HARNESS_MAIN
