// SPDX-License-Identifier: GPL-2.0
/* What is guessed for reads without hints. */
#include "rig.h"

#define BUFFERS	160

/* The hot blocks are worth more than a guess, so a guess is always the cheapest offer. */
static void readahead_spares_its_own_guesses(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, BUFFERS);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	struct sim_inode *hot = sim_inode_new(pool->sim, 2 * BUFFERS);
	struct sim_inode *scanned = sim_inode_new(pool->sim, 1000);

	for (u32 i = 0; i < 20 * BUFFERS; i++)
		sim_read(pool, stream, hot, 2 * (i * 7 % BUFFERS), 1, TIP_ACCESS_RANDOM);
	KUNIT_EXPECT_LE(test, rig_read(stream, scanned, span(0, 1000)), 1100);
	KUNIT_EXPECT_GE(test, stream->core->stats.guessed, 500);
}

static void advice_of_random_reads_stops_guesses(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, BUFFERS);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	struct sim_inode *inode = sim_inode_new(pool->sim, 1000);

	for (u32 i = 0; i < 50; i++)
		sim_read(pool, stream, inode, i, 1, TIP_ACCESS_RANDOM);
	KUNIT_EXPECT_EQ(test, stream->core->stats.guessed, 0);
	rig_read(stream, inode, span(50, 50));
	KUNIT_EXPECT_GT(test, stream->core->stats.guessed, 0);
}

static u64 fetches_of_a_stride(struct kunit *test, u32 disks, u32 reads)
{
	struct sim_model model = rig_model;
	struct sim_pool *pool;

	model.rotational = true;
	model.disks = disks;
	pool = rig_start(test, &model, TIP_ALLOCATOR_COST_BENEFIT, 8192);
	return rig_read(rig_open(pool, TIP_TIMING_ADAPTIVE, 0), sim_inode_new(pool->sim, 100000),
			(struct blocks) { 1000, reads, 40 });
}

static void a_lone_disk_overshoots_a_stride_by_little(struct kunit *test)
{
	u64 long_run = fetches_of_a_stride(test, 1, 100);

	KUNIT_EXPECT_GT(test, long_run, 100);
	KUNIT_EXPECT_LE(test, long_run, 125);
	KUNIT_EXPECT_EQ(test, fetches_of_a_stride(test, 1, 5), 5);
	KUNIT_EXPECT_GT(test, fetches_of_a_stride(test, 4, 5), 10);
}

static void a_stride_outlives_its_multiple(struct kunit *test)
{
	struct sim_model model = rig_model;
	struct sim_stream *stream;
	struct sim_inode *inode;
	struct sim_pool *pool;

	model.rotational = true;
	pool = rig_start(test, &model, TIP_ALLOCATOR_COST_BENEFIT, 8192);
	stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	inode = sim_inode_new(pool->sim, 100000);
	rig_read(stream, inode, (struct blocks) { 160, 3, 160 });
	rig_read(stream, inode, (struct blocks) { 520, 200, 40 });
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, (struct blocks) { 520 + 200 * 40, 20, 40 }), 20);
}

/* A hundred runs take 32 turns each, of four blocks. */
static u64 requests_of_runs_in_turn(struct kunit *test, u32 flags)
{
	struct sim_model model = rig_model;
	struct sim_stream *stream;
	struct sim_inode *inode;
	struct sim_pool *pool;

	model.max_request = 64;
	pool = rig_start(test, &model, TIP_ALLOCATOR_COST_BENEFIT, 16384);
	stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	inode = sim_inode_new(pool->sim, 100000);
	for (u32 turn = 0; turn < 100 * 32; turn++) {
		for (u32 i = 0; i < 4; i++)
			sim_read(pool, stream, inode, turn % 100 * 1000 + turn / 100 * 4 + i, 1, flags);
		cond_resched();
	}
	return pool->sim->totals.requests;
}

static void many_runs_are_followed_through_faults_too(struct kunit *test)
{
	u64 by_reads = requests_of_runs_in_turn(test, 0);

	/* Windows ramp up, but then most turns need no request. */
	KUNIT_EXPECT_LE(test, by_reads, 100 * 32 * 3 / 4);
	KUNIT_EXPECT_LE(test, requests_of_runs_in_turn(test, TIP_ACCESS_FAULT), by_reads * 11 / 10);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(readahead_spares_its_own_guesses),
	KUNIT_CASE(advice_of_random_reads_stops_guesses),
	KUNIT_CASE(a_lone_disk_overshoots_a_stride_by_little),
	KUNIT_CASE(a_stride_outlives_its_multiple),
	KUNIT_CASE(many_runs_are_followed_through_faults_too),
	{}
};

static struct kunit_suite suite = { .name = "tip_readahead", .test_cases = cases, .exit = rig_stop };

kunit_test_suite(suite);
