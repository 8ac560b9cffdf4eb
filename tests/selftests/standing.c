// SPDX-License-Identifier: GPL-2.0
/* A pool without hints stands back, takes over at a sign, and stands back again. */
#include <pthread.h>

#include "harness.h"

#define POOL_BLOCKS	1024
#define LOOP_BLOCKS	(POOL_BLOCKS * 3 / 2)
/* A guess gains nothing unless the disk is slower than a fetch's code: 2 ms, under KASAN. */
#define SLOW_DISK_US	25000

static bool stands_back(int tip)
{
	return pool_of(tip).stands_back;
}

static void read_every(int fd, int first, int count, int stride)
{
	for (; count--; first += stride)
		must(read_blocks(fd, first, 1));
}

/* No read follows another. */
static void read_at_random(int fd, int count, int blocks)
{
	static uint64_t seed = 1;

	while (count--)
		must(read_blocks(fd, 1 + 4 * random_below(&seed, blocks / 4), 1));
}

static void scan(int fd, int blocks)
{
	for (int block = 0; block < blocks; block += 16)
		must(read_blocks(fd, block, 16));
}

/* In order, at random and through a mapping. Returns the bytes fetched. */
static uint64_t read_in_three_ways(void)
{
	uint64_t before = get_field("/proc/self", "io", "read_bytes:");
	int data = open_cold("data");
	/* MAP_STACK keeps khugepaged away, which would read in what is absent. */
	char *map = mmap(NULL, DATA_BLOCKS * BLOCK, PROT_READ, MAP_SHARED | MAP_STACK, data, 0);

	must(map != MAP_FAILED);
	read_every(data, 0, 50, 1);
	must(read_blocks(data, 700, 1) && read_blocks(data, 900, 3));
	must(is_filled(map + 1500 * BLOCK, 1500 * BLOCK, BLOCK));
	must(!munmap(map, DATA_BLOCKS * BLOCK));
	return get_field("/proc/self", "io", "read_bytes:") - before;
}

/* Readahead that is still on its way would seem absent, and yet not be dropped. */
static void await_readahead(void)
{
	scan(open_cold("data"), DATA_BLOCKS);
}

FIXTURE(covered) {};

FIXTURE_VARIANT(covered) {
	__u32 flags;
};

FIXTURE_VARIANT_ADD(covered, plainly) {};
FIXTURE_VARIANT_ADD(covered, and_recorded) { TIP_CONFIG_RECORD };

FIXTURE_SETUP(covered) {}
FIXTURE_TEARDOWN(covered) {}

TEST_F(covered, reader_gets_the_kernels_own_requests)
{
	uint64_t stock;
	int tip;

	begin(0);
	await_readahead();
	stock = read_in_three_ways();
	await_readahead();
	tip = STREAM(.flags = variant->flags);
	EXPECT_EQ(stock, read_in_three_ways());
	EXPECT_GT(stock, 55 * BLOCK);
	EXPECT_TRUE(stands_back(tip));
	EXPECT_GE(stats_of(tip).unhinted_reads, 52);
	EXPECT_EQ(0, pool_of(tip).fetched);
	EXPECT_EQ(0, pool_of(tip).resident);
}

TEST(hint_advice_or_setting_makes_it_lead_until_that_stream_closes)
{
	int observer, tip, data;

	begin(0);
	data = open_cold("data");
	observer = STREAM(.scope = TIP_SCOPE_NONE);
	for (int way = 0; way < 3; way++) {
		tip = STREAM(.flags = way ? 0 : TIP_CONFIG_NO_DETECT);
		if (way == 1)
			must(!hint_blocks(tip, data, 1000, 1));
		if (way == 2)
			must(!ADVISE(tip, .op = TIP_SET_PRIORITY, .fd = data, .priority = 1));
		read_at_random(data, 50, DATA_BLOCKS);
		EXPECT_FALSE(stands_back(observer));
		EXPECT_GT(pool_of(observer).resident, 0);
		close(tip);
		EXPECT_TRUE(stands_back(observer));
		EXPECT_TRUE(eventually(!pool_of(observer).resident));
	}
	/* It has forgotten them, not evicted them. */
	EXPECT_GT(cached(data), 100);
}

TEST(recording_that_is_given_up_lets_it_stand_back)
{
	struct tip_cancel cancel = { .size = sizeof(cancel) };
	int data;

	begin(0);
	data = open_cold("data");
	for (int way = 0; way < 3; way++) {
		int tip = STREAM(.flags = way ? TIP_CONFIG_ANY_ORDER : 0);

		if (way == 1)
			must(!ADVISE(tip, .op = TIP_SET_PRIORITY, .fd = data, .priority = 1));
		must(!hint_blocks(tip, data, 1000, 1) && !call(tip, TIP_IOC_CANCEL, &cancel));
		EXPECT_EQ(way == 2, stands_back(tip));
		must(!hint_blocks(tip, data, 1000, 1));
		EXPECT_FALSE(stands_back(tip));
		close(tip);
	}
}

TEST(stride_makes_it_lead_until_the_pattern_changes)
{
	int tip, data;

	begin(0);
	data = open_cold("data");
	disk_set("delay_us", SLOW_DISK_US);
	tip = STREAM();
	for (int stride = -3; stride <= 3; stride += 6) {
		make_cold(data);
		read_every(data, 1000, 200, stride);
		EXPECT_FALSE(stands_back(tip));
		EXPECT_TRUE(eventually(cached_in(data, 1000 + 200 * stride, 1)));
		read_at_random(data, 100, DATA_BLOCKS);
		EXPECT_TRUE(stands_back(tip));
	}
	disk_set("delay_us", 0);
	EXPECT_LT(stats_of(tip).demand_fetched, 200);
}

struct reader {
	pthread_t thread;
	int fd, block;
};

static void *read_its_block(void *argument)
{
	struct reader *reader = argument;

	must(read_blocks(reader->fd, reader->block, 1));
	return NULL;
}

TEST(stride_whose_reads_overlap_is_no_sign)
{
	struct reader readers[8];
	int tip, data;

	begin(0);
	data = open_cold("data");
	/* The first read may wait for the file's extents. */
	must(read_blocks(data, 7, 1));
	disk_set("reset", 1);
	disk_set("hang", 1);
	tip = STREAM();
	for (unsigned int i = 0; i < 8; i++) {
		readers[i] = (struct reader) { .fd = data, .block = 1100 + 4 * i };
		must(!pthread_create(&readers[i].thread, NULL, read_its_block, &readers[i]));
		must(eventually(disk_stat("reads") > i));
	}
	EXPECT_TRUE(stands_back(tip));
	disk_set("hang", 0);
	for (int i = 0; i < 8; i++)
		must(!pthread_join(readers[i].thread, NULL));
	read_every(data, 1132, 1, 4);
	EXPECT_FALSE(stands_back(tip));
}

TEST(stride_that_has_misled_is_ignored_for_a_while)
{
	int tip, data;

	begin(0);
	data = open_cold("data");
	tip = STREAM();
	read_every(data, 1100, 4, 4);
	EXPECT_FALSE(stands_back(tip));
	read_at_random(data, 100, 1000);
	ASSERT_TRUE(stands_back(tip));
	read_every(data, 1200, 20, 4);
	EXPECT_TRUE(stands_back(tip));
	read_every(data, 1300, 130, 4);
	EXPECT_FALSE(stands_back(tip));
}

TEST(loop_that_does_not_fit_makes_it_lead_and_gain)
{
	int tip, data;
	long long before;

	begin(POOL_BLOCKS * BLOCK);
	data = open_cold("data");
	tip = STREAM();
	scan(data, LOOP_BLOCKS);
	EXPECT_TRUE(stands_back(tip));
	for (int pass = 0; pass < 3; pass++)
		scan(data, LOOP_BLOCKS);
	/* These outlast its trial. */
	before = pool_of(tip).fetched;
	for (int pass = 0; pass < 8; pass++)
		scan(data, LOOP_BLOCKS);
	EXPECT_FALSE(stands_back(tip));
	EXPECT_GT(pool_of(tip).fetched, before);
	EXPECT_LT(pool_of(tip).fetched - before, 8 * LOOP_BLOCKS * 3 / 4);
}

TEST(random_reads_that_do_not_fit_are_left_to_the_kernel)
{
	int tip, data;

	begin(POOL_BLOCKS * BLOCK);
	data = open_cold("data");
	tip = STREAM();
	for (uint64_t seed = 7, i = 0; i < 2000; i++)
		must(read_blocks(data, 4 * random_below(&seed, DATA_BLOCKS / 4), 4));
	EXPECT_GT(get_field("/proc/self", "io", "read_bytes:"), (DATA_BLOCKS + 500) * BLOCK);
	EXPECT_TRUE(stands_back(tip));
	EXPECT_EQ(0, pool_of(tip).fetched);
}

TEST(administrator_can_make_every_pool_lead)
{
	int tip;

	begin(0);
	tip = STREAM();
	EXPECT_TRUE(stands_back(tip));
	always_lead();
	EXPECT_FALSE(stands_back(tip));
	must(read_blocks(open_cold("data"), 100, 1));
	EXPECT_EQ(1, pool_of(tip).resident);
}

TEST_HARNESS_MAIN
