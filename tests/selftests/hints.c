// SPDX-License-Identifier: GPL-2.0
/* What hints fetch, how reads are matched against them, and what the counters say. */
#include <poll.h>
#include <sys/sysmacros.h>

#include "harness.h"

#define TRACING "/sys/kernel/tracing"

static struct tip_extent extents[1024];

TEST(four_forms_fetch_exactly_what_they_name)
{
	int tip, files[4], i;
	struct tip_stats stats;

	begin(0);
	files[0] = new_file("a", 9 * BLOCK + 1);
	files[1] = new_file("b", 10 * BLOCK);
	files[2] = open_cold("data");
	files[3] = open_cold("other");
	scatter(extents, 5, 2, 40);
	disk_set("reset", 1);
	tip = STREAM();
	ASSERT_EQ(0, disclose(tip, (struct tip_hint[]) {
		make_hint(files[0], NULL, NULL, 0), make_hint(AT_FDCWD, "b", NULL, 0),
		make_hint(files[2], NULL, extents, 5), make_hint(AT_FDCWD, "other", extents, 5),
	}, 4, 0));
	for (i = 0; i < 4; i++)
		EXPECT_TRUE(eventually(cached(files[i]) == 10));
	EXPECT_TRUE(read_bytes(files[0], 0, 9 * BLOCK + 1) && read_blocks(files[1], 0, 10));
	EXPECT_TRUE(read_extents(files[2], extents, 5) && read_extents(files[3], extents, 5));

	stats = stats_of(tip);
	/* Of the last page of "a", only one block of the file system's is on the disk. */
	EXPECT_EQ(39 * BLOCK + FS_BLOCK, disk_stat("read_bytes"));
	EXPECT_EQ(40, stats.hinted);
	EXPECT_EQ(40, stats.prefetched);
	EXPECT_EQ(40, stats.consumed);
	EXPECT_EQ(40, stats.used_on_time);
	EXPECT_EQ(12, stats.requests);
	EXPECT_EQ(0, stats.used_late + stats.wasted + stats.skipped + stats.demand_fetched);
	EXPECT_EQ(0, stats.unhinted_reads + stats.stall_ns + stats.pending_extents);
	EXPECT_EQ(getpid(), stats.pid);
}

TEST(order_is_kept_across_files_and_calls)
{
	int tip, data, other, i;

	begin(0);
	data = open_cold("data");
	other = open_cold("other");
	tip = STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = 4 * BLOCK,
		     .flags = TIP_CONFIG_NO_CLUSTER);
	for (i = 0; i < 16; i++)
		ASSERT_EQ(0, hint_blocks(tip, i % 2 ? other : data, 100 - 3 * i, 1));
	for (i = 0; i < 16; i++) {
		int ahead = i + 4 < 16 ? i + 4 : 16;

		ASSERT_TRUE(eventually(cached_in(ahead % 2 ? data : other, 103 - 3 * ahead, 1)));
		ASSERT_EQ(ahead, stats_of(tip).prefetched);
		ASSERT_TRUE(read_blocks(i % 2 ? other : data, 100 - 3 * i, 1));
	}
	EXPECT_EQ(4, stats_of(tip).depth);
}

TEST(repeat)
{
	struct tip_hint loop;
	int tip, data, i;

	begin(0);
	data = open_cold("data");
	tip = STREAM();
	scatter(extents, 4, 2, 8);
	loop = make_hint(data, NULL, extents, 4);
	ASSERT_EQ(0, disclose(tip, &loop, 1, 3));
	for (i = 0; i < 4; i++)
		ASSERT_TRUE(read_extents(data, extents, 4));
	EXPECT_EQ(24, stats_of(tip).hinted);
	EXPECT_EQ(24, stats_of(tip).consumed);
	EXPECT_EQ(4, stats_of(tip).unhinted_reads);

	ASSERT_EQ(0, disclose(tip, &loop, 1, TIP_REPEAT_FOREVER));
	for (i = 0; i < 10; i++)
		ASSERT_TRUE(read_extents(data, extents, 4));
	EXPECT_EQ(24 + 80, stats_of(tip).consumed);
	EXPECT_NE(0, stats_of(tip).pending_extents);
	EXPECT_EQ(8, stats_of(tip).prefetched);
}

TEST(hits_on_a_cached_file_are_all_counted)
{
	struct tip_extent extents[OTHER_BLOCKS / 2];
	struct tip_hint all;
	int tip, other, i;

	begin(0);
	other = open_cold("other");
	must(read_blocks(other, 0, OTHER_BLOCKS));
	tip = STREAM();
	for (i = 0; i < 100; i++)
		must(read_bytes(other, i * BLOCK / 2, BLOCK / 2));
	EXPECT_EQ(50, stats_of(tip).unhinted_blocks);

	scatter(extents, COUNT(extents), 1, 2);
	all = make_hint(other, NULL, extents, COUNT(extents));
	must(!disclose(tip, &all, 1, 5));
	for (i = 0; i < 5; i++)
		ASSERT_TRUE(read_extents(other, extents, COUNT(extents)));
	EXPECT_EQ(5 * COUNT(extents), stats_of(tip).hinted);
	EXPECT_EQ(5 * COUNT(extents), stats_of(tip).consumed);
	EXPECT_EQ(50, stats_of(tip).unhinted_blocks);
	EXPECT_EQ(0, stats_of(tip).pending_extents);
}

TEST(cancel_gives_up_what_was_prefetched)
{
	struct tip_stats stats;
	int tip, data;

	begin(0);
	data = open_cold("data");
	tip = STREAM();
	ASSERT_EQ(0, hint_blocks(tip, data, 0, 32));
	ASSERT_TRUE(eventually(cached(data) == 32) && read_blocks(data, 0, 8));
	ASSERT_EQ(0, cancel(tip));
	stats = stats_of(tip);
	EXPECT_EQ(24, stats.skipped);
	EXPECT_EQ(24, stats.wasted);
	EXPECT_EQ(0, stats.pending_extents + pool_of(tip).hinted);
	EXPECT_TRUE(read_blocks(data, 20, 1));
	EXPECT_EQ(8, stats_of(tip).consumed);
	ASSERT_EQ(0, hint_blocks(tip, data, 100, 4));
	EXPECT_TRUE(eventually(cached_in(data, 100, 4) == 4));
}

/* A stream's 32 workers hold at most 6 requests each, and 256 more wait for them. */
TEST(cancel_drops_the_requests_that_wait)
{
	static struct tip_extent extents[DATA_BLOCKS / 2];
	long long tags = get_number(DISK "/queue", "nr_requests");
	int tip, data;

	begin(0);
	data = open_cold("data");
	tip = STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = DATA_BLOCKS * BLOCK);
	scatter(extents, DATA_BLOCKS / 2, 1, 2);
	put_number(DISK "/queue", "nr_requests", 4);
	disk_set("hang", 1);
	EXPECT_EQ(0, hint(tip, data, NULL, extents, DATA_BLOCKS / 2));
	EXPECT_TRUE(eventually(pool_of(tip).fetched >= 256));
	EXPECT_EQ(0, cancel(tip));
	disk_set("hang", 0);
	close(tip);
	put_number(DISK "/queue", "nr_requests", tags);
	EXPECT_LE(disk_stat("read_bytes"), (4 + 32 * 6) * BLOCK);
}

TEST(call_does_no_io_and_a_wait_is_counted)
{
	struct tip_stats stats;
	int tip, data;
	pid_t reader;

	begin(0);
	data = open_cold("data");
	tip = STREAM(.scope = TIP_SCOPE_TREE);
	disk_set("hang", 1);
	EXPECT_EQ(0, hint_blocks(tip, data, 0, 4));
	reader = spawn(read_blocks(data, 0, 4));
	EXPECT_TRUE(eventually(stats_of(tip).consumed == 4));
	usleep(50000);
	disk_set("hang", 0);
	EXPECT_TRUE(succeeds(reader));
	stats = stats_of(tip);
	EXPECT_EQ(4, stats.used_late);
	EXPECT_EQ(0, stats.used_on_time);
	EXPECT_GE(stats.stall_ns, 50000000);
	EXPECT_EQ(4 * BLOCK, disk_stat("read_bytes"));
}

TEST(hint_for_a_tebibyte_is_small)
{
	const char *cgroup = begin(0);
	int huge = new_sparse_file("huge", 1ULL << 40);
	int tip = STREAM(.pool_bytes = 32 * BLOCK);
	long long before = get_number(cgroup, "memory.current");

	ASSERT_EQ(0, hint_file(tip, huge));
	EXPECT_EQ((1ULL << 40) / BLOCK, stats_of(tip).hinted);
	EXPECT_EQ(1, stats_of(tip).pending_extents);
	EXPECT_TRUE(eventually(cached_in(huge, 0, 1)));
	EXPECT_LT(get_number(cgroup, "memory.current") - before, 256 * BLOCK);
	unlink("huge");
}

TEST(neighbours_merge_into_large_requests)
{
	int tip, other;

	begin(0);
	other = open_cold("other");
	tip = STREAM();
	scatter(extents, 128, 1, 1);
	ASSERT_EQ(0, hint(tip, other, NULL, extents, 128));
	EXPECT_TRUE(eventually(cached(other) == 128));
	EXPECT_LE(disk_stat("reads"), 4);
	EXPECT_GT(stats_of(tip).clustered, 0);
}

TEST(small_files_that_lie_together_share_requests)
{
	struct tip_hint hints[60];
	long long before;
	unsigned int i;
	char name[16];
	int tip;

	begin(0);
	for (i = 0; i < COUNT(hints); i++) {
		snprintf(name, sizeof(name), "small-%u", i);
		hints[i] = make_hint(new_file(name, BLOCK), NULL, NULL, 0);
		unlink(name);
	}
	/* For a second after another reader's miss, requests go one by one. */
	sleep(2);
	tip = STREAM();
	before = disk_stat("reads");
	ASSERT_EQ(0, disclose(tip, hints, COUNT(hints), 1));
	for (i = 0; i < COUNT(hints); i++)
		ASSERT_TRUE(eventually(cached(hints[i].fd)) && read_blocks(hints[i].fd, 0, 1));
	EXPECT_EQ(COUNT(hints), stats_of(tip).requests);
	EXPECT_LE(disk_stat("reads") - before, COUNT(hints) * 2 / 3);
}

TEST(reads_need_not_be_the_size_of_their_hints)
{
	int tip, data, i;

	begin(0);
	data = open_cold("data");
	tip = STREAM();
	ASSERT_EQ(0, hint_blocks(tip, data, 0, 8));
	for (i = 0; i < 8; i++)
		ASSERT_EQ(0, hint_blocks(tip, data, 100 + i, 1));
	for (i = 0; i < 32; i++)
		ASSERT_TRUE(read_bytes(data, i * (BLOCK / 4 - 24), BLOCK / 4 - 24));
	ASSERT_TRUE(read_blocks(data, 100, 8));
	EXPECT_EQ(16, stats_of(tip).consumed);
	EXPECT_EQ(0, stats_of(tip).unhinted_reads);
	EXPECT_EQ(16, cached(data));
}

TEST(unhinted_reads_and_unread_hints_are_tolerated)
{
	struct tip_stats stats;
	int tip, data, i;

	begin(0);
	data = open_cold("data");
	tip = STREAM(.flags = TIP_CONFIG_NO_DETECT);
	scatter(extents, 200, 1, 4);
	ASSERT_EQ(0, hint(tip, data, NULL, extents, 200));
	for (i = 0; i < 200; i++)
		ASSERT_TRUE(read_bytes(data, extents[i].offset + (i % 10 ? 0 : 2 * BLOCK), BLOCK));
	stats = stats_of(tip);
	EXPECT_EQ(180, stats.consumed);
	EXPECT_EQ(20, stats.unhinted_reads);
	EXPECT_EQ(20, stats.demand_fetched);
	EXPECT_GE(stats.skipped, 10);
	EXPECT_EQ(stats.skipped, stats.wasted);
	EXPECT_EQ(0, stats.state);
}

TEST(wrong_stream_stops_prefetching_until_it_is_right)
{
	int tip, data, i = 0;
	__u64 prefetched;

	begin(0);
	data = open_cold("data");
	tip = STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = 16 * BLOCK,
		     .flags = TIP_CONFIG_NO_DETECT | TIP_CONFIG_NO_CLUSTER);
	scatter(extents, 1024, 1, 2);
	ASSERT_EQ(0, hint(tip, data, NULL, extents, 1024));
	for (; i < 600 && !stats_of(tip).state; i += 5)
		ASSERT_TRUE(read_extents(data, &extents[i], 1));
	ASSERT_EQ(TIP_STATE_DISTRUSTED, stats_of(tip).state);
	prefetched = stats_of(tip).prefetched;
	for (int end = i + 100; i < end; i += 5)
		ASSERT_TRUE(read_extents(data, &extents[i], 1));
	EXPECT_EQ(prefetched, stats_of(tip).prefetched);

	for (; i < 1000 && stats_of(tip).state; i++)
		ASSERT_TRUE(read_extents(data, &extents[i], 1));
	EXPECT_EQ(0, stats_of(tip).state);
	EXPECT_TRUE(eventually(stats_of(tip).prefetched > prefetched));
}

TEST(what_lies_beyond_the_end_is_ignored)
{
	int tip, other;

	begin(0);
	other = open_cold("other");
	tip = STREAM();
	ASSERT_EQ(0, hint_blocks(tip, other, 1000, 10));
	ASSERT_EQ(0, hint_blocks(tip, other, OTHER_BLOCKS - 2, 1ULL << 40));
	EXPECT_TRUE(eventually(cached(other) == 2));
	EXPECT_EQ(2, stats_of(tip).prefetched);
	EXPECT_EQ(0, cached_in(other, OTHER_BLOCKS, 1024));
}

TEST(read_up_to_the_largest_offset)
{
	__u64 size = 0, bit;
	char buffer[BLOCK];
	int fd;

	begin(0);
	fd = new_sparse_file("largest", 0);
	for (bit = 1ULL << 62; bit; bit /= 2)
		if (lseek(fd, size | bit, SEEK_SET) >= 0)
			size |= bit;
	ASSERT_LT(size, 1ULL << 43);
	write_range(fd, size - 100, 100);
	STREAM();
	EXPECT_EQ(100, pread(fd, buffer, sizeof(buffer), size - 100));
	EXPECT_TRUE(is_filled(buffer, size - 100, 100));
	unlink("largest");
}

FIXTURE(direct_reader) {};

FIXTURE_VARIANT(direct_reader) {
	size_t length;
};

/* Newer kernels have a path of their own for a read of one block. */
FIXTURE_VARIANT_ADD(direct_reader, small) { FS_BLOCK };
FIXTURE_VARIANT_ADD(direct_reader, large) { 4 * BLOCK };

FIXTURE_SETUP(direct_reader)
{
	begin(0);
}

FIXTURE_TEARDOWN(direct_reader)
{
}

TEST_F(direct_reader, of_a_name_is_noticed)
{
	int tip, direct;

	close(open_cold("data"));
	direct = open("data", O_RDONLY | O_DIRECT);
	tip = STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = 8 * BLOCK);
	ASSERT_EQ(0, hint_name(tip, "data"));
	ASSERT_TRUE(eventually(stats_of(tip).prefetched));
	EXPECT_TRUE(read_bytes(direct, 0, variant->length));
	EXPECT_EQ(1, stats_of(tip).direct_files);
}

TEST(poll_says_when_to_disclose_more)
{
	struct pollfd wanted = { .events = POLLOUT };
	int data, i;

	begin(0);
	data = open_cold("data");
	wanted.fd = STREAM(.pool_bytes = 16 * BLOCK, .timing = TIP_TIMING_NONE);
	scatter(extents, 1024, 1, 2);
	for (i = 0; i < 64 && poll(&wanted, 1, 0); i++)
		ASSERT_EQ(0, hint(wanted.fd, data, NULL, extents, 1024));
	EXPECT_GT(i, 1);
	EXPECT_LT(i, 64);
	ASSERT_EQ(0, cancel(wanted.fd));
	EXPECT_EQ(1, poll(&wanted, 1, 0));
}

TEST(prefetch_is_charged_to_the_readers_cgroup)
{
	const char *cgroup = begin(0);
	int other = open_cold("other");

	ASSERT_EQ(0, hint_name(STREAM(), "other"));
	ASSERT_TRUE(eventually(cached(other) == OTHER_BLOCKS));
	EXPECT_TRUE(eventually(get_field(cgroup, "memory.stat", "file ") >= OTHER_BLOCKS * BLOCK));
	EXPECT_GE(get_field(cgroup, "io.stat", "rbytes="), OTHER_BLOCKS * BLOCK);
}

TEST(stream_follows_its_reader_to_another_cgroup)
{
	const char *second = new_cgroup(CGROUPS, 0);
	struct stat folder;
	int tip, other;

	begin(0);
	other = open_cold("other");
	tip = STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = 16 * BLOCK);
	ASSERT_EQ(0, hint_file(tip, other));
	join_cgroup(second);
	ASSERT_TRUE(read_blocks(other, 0, OTHER_BLOCKS));
	must(!stat(second, &folder));
	EXPECT_EQ(folder.st_ino, pool_of(tip).cgroup_id);
	EXPECT_EQ(OTHER_BLOCKS, stats_of(tip).consumed);
	EXPECT_TRUE(eventually(get_field(second, "memory.stat", "file ") >=
			       (OTHER_BLOCKS - 32) * BLOCK));
	EXPECT_GE(get_field(second, "io.stat", "rbytes="), (OTHER_BLOCKS - 32) * BLOCK);
}

TEST(prefetch_obeys_io_max)
{
	const char *cgroup = begin(0);
	int other = open_cold("other");
	struct stat file;
	char rule[64];
	double start;

	must(!fstat(other, &file));
	snprintf(rule, sizeof(rule), "%u:%u rbps=%lld", major(file.st_dev), minor(file.st_dev),
		 OTHER_BLOCKS * BLOCK);
	put_text(cgroup, "io.max", rule);
	start = seconds();
	ASSERT_EQ(0, hint_file(STREAM(), other));
	ASSERT_TRUE(eventually(cached(other) == OTHER_BLOCKS));
	EXPECT_GE((int)((seconds() - start) * 1000), 700);
}

static bool trace_has(const char *event, __u64 stream, const char *ending)
{
	FILE *trace = fopen(TRACING "/trace", "r");
	char line[256], start[64];
	bool found = false;

	must(trace);
	snprintf(start, sizeof(start), "%s: stream=%llu ", event, stream);
	while (fgets(line, sizeof(line), trace))
		found |= strstr(line, start) && strstr(line, ending);
	fclose(trace);
	return found;
}

TEST(tracepoints)
{
	int tip, data;

	begin(0);
	data = open_cold("data");
	tip = STREAM();
	put_number(TRACING, "buffer_size_kb", 16);
	put_text(TRACING, "events/tip/enable", "1");
	EXPECT_EQ(0, hint_blocks(tip, data, 40, 3));
	EXPECT_TRUE(read_blocks(data, 40, 2));
	put_text(TRACING, "events/tip/enable", "0");
	EXPECT_TRUE(trace_has("tip_hint", stats_of(tip).id, "hints=1 extents=1 blocks=3 passes=1"));
	EXPECT_TRUE(trace_has("tip_fetch", stats_of(tip).id, "first=40 count=3 hinted=1"));
	EXPECT_TRUE(trace_has("tip_consume", stats_of(tip).id, "first=40 count=2 hinted=1"));
}

TEST(switch_turns_all_policy_off)
{
	struct tip_info info = { .size = sizeof(info) };
	int tip, data;

	begin(0);
	data = open_cold("data");
	tip = STREAM(.pool_bytes = 16 * BLOCK);
	put_text(PARAMETERS, "enabled", "0");
	EXPECT_EQ(0, call(tip, TIP_IOC_INFO, &info));
	EXPECT_EQ(TIP_INFO_DISABLED, info.flags);
	EXPECT_EQ(0, hint_blocks(tip, data, 1000, 4));
	EXPECT_TRUE(read_blocks(data, 0, 64));
	EXPECT_TRUE(eventually(cached(data) > 64));
	EXPECT_EQ(0, stats_of(tip).prefetched + pool_of(tip).accesses + pool_of(tip).evicted);
	put_text(PARAMETERS, "enabled", "1");
	EXPECT_TRUE(read_blocks(data, 1000, 1));
	EXPECT_TRUE(eventually(cached_in(data, 1000, 4) == 4));
	EXPECT_EQ(1, stats_of(tip).consumed);
}

TEST_HARNESS_MAIN
