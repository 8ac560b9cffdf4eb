// SPDX-License-Identifier: GPL-2.0
/* The signs at which a pool takes over, and how long it then leads. */
#include "rig.h"

#define POOL		1600
#define WINDOW		32

/* A round has so many windows that refault, windows that do not, and random misses as large. */
static const struct mix {
	const char *name;
	int refaults, fresh, random;
	bool is_sign;
} mixes[] = {
	{ "a loop", 1, 0, 0, true },
	{ "a scan", 0, 1, 0, false },
	{ "hot files beside a scan", 1, 6, 0, true },
	{ "a few refaults in a scan", 1, 10, 0, false },
	{ "random reads that look sequential now and then", 1, 0, 2, false },
};

TABLE(mixes);

static void refaults_must_be_worth_the_other_misses(struct kunit *test)
{
	const struct mix *mix = test->param_value;
	struct tip_signs signs = {};
	bool seen = false;

	rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, POOL);
	for (int i = 0; i < 1000; i++) {
		int turn = i % (mix->refaults + mix->fresh + mix->random);
		struct tip_miss miss = {
			.count = WINDOW,
			.with_guesses = turn < mix->refaults + mix->fresh,
			.refault = turn < mix->refaults,
		};

		seen |= tip_signs_see(&signs, &miss, POOL) == TIP_SIGN_REFAULT;
	}
	KUNIT_EXPECT_EQ(test, seen, mix->is_sign);
}

static u32 misses_until_a_stride(struct tip_signs *signs)
{
	struct tip_miss miss = { .count = 1, .awaited = true };
	u32 count = 1;

	for (miss.first = 7; tip_signs_see(signs, &miss, POOL) != TIP_SIGN_STRIDE; miss.first += 10)
		count++;
	return count;
}

static void failed_trials_come_ever_more_rarely(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, POOL);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	struct tip_signs signs = {};

	KUNIT_EXPECT_EQ(test, misses_until_a_stride(&signs), 4);
	for (u32 rest = 128; rest <= 512; rest *= 2) {
		tip_trial_begin(pool->core, TIP_SIGN_STRIDE);
		rig_read(stream, sim_inode_new(pool->sim, 100), span(0, 100));
		KUNIT_EXPECT_EQ(test, tip_trial_is_over(pool->core), true);
		tip_trial_end(pool->core, &signs);
		KUNIT_EXPECT_GT(test, misses_until_a_stride(&signs), rest);
	}
	tip_trial_begin(pool->core, TIP_SIGN_STRIDE);
	rig_read(stream, sim_inode_new(pool->sim, 3000), every(10, 300));
	KUNIT_EXPECT_EQ(test, tip_trial_is_over(pool->core), false);
	tip_trial_end(pool->core, &signs);
	KUNIT_EXPECT_LE(test, misses_until_a_stride(&signs), 4);
}

static const struct reads {
	const char *name;
	u32 blocks;
	bool random, gains, loses_stake;
} all_reads[] = {
	{ "a loop just larger than the pool", POOL * 11 / 10, false, true },
	{ "a loop of three pools", 3 * POOL, false, true },
	{ "a loop that fits", POOL * 3 / 4, false, false },
	{ "random reads of 1.5 pools", POOL * 3 / 2, true, false, true },
	{ "random reads of 4 pools", 4 * POOL, true, false },
};

TABLE(all_reads);

static void pool_leads_while_it_beats_lru(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, POOL);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	const struct reads *reads = test->param_value;
	struct sim_inode *inode = sim_inode_new(pool->sim, reads->blocks);
	u32 seed = 1;
	int i;

	tip_trial_begin(pool->core, TIP_SIGN_REFAULT);
	for (i = 0; i < 16 * POOL && !tip_trial_is_over(pool->core); i++) {
		seed = seed * 1664525 + 1013904223;
		rig_read_block(stream, inode, (reads->random ? seed >> 12 : i) % reads->blocks);
	}
	/* A loop needs four pools to show itself, so only a lost stake may end a trial sooner. */
	if (reads->loses_stake)
		KUNIT_EXPECT_LE(test, pool->core->trial.score, -POOL / 16);
	else
		KUNIT_EXPECT_GE(test, i, 4 * POOL);
	KUNIT_EXPECT_EQ(test, tip_trial_is_over(pool->core), !reads->gains);
}

/* Meanwhile the kernel has read so much that LRU would not have kept those blocks either. */
static void ghosts_of_one_trial_do_not_count_against_the_next(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, POOL);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	struct sim_inode *inode = sim_inode_new(pool->sim, 2 * POOL);
	struct tip_signs signs = {};

	tip_trial_begin(pool->core, TIP_SIGN_REFAULT);
	rig_read(stream, inode, span(0, 2 * POOL));
	tip_trial_end(pool->core, &signs);
	tip_pool_forget(pool->core);
	sim_take_plan(pool);

	tip_trial_begin(pool->core, TIP_SIGN_REFAULT);
	rig_read(stream, inode, span(0, POOL));
	KUNIT_EXPECT_EQ(test, tip_trial_is_over(pool->core), false);
}

static void fault(struct sim_pool *pool, struct sim_inode *inode, u32 block)
{
	sim_read(pool, NULL, inode, block, 1, TIP_ACCESS_FAULT);
}

static void faults_that_read_around_would_serve_lose_the_stake(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, POOL);
	struct sim_inode *inode = sim_inode_new(pool->sim, 1000000);
	struct tip_signs signs = {};
	u32 i;

	tip_trial_begin(pool->core, TIP_SIGN_REFAULT);
	for (i = 1; i < 20; i++)
		fault(pool, inode, 64 * i * i);
	KUNIT_EXPECT_EQ(test, tip_trial_is_over(pool->core), false);
	for (i = 100; i < 110; i++) {
		fault(pool, inode, 64 * i * i + 5);
		fault(pool, inode, 64 * i * i);
	}
	KUNIT_EXPECT_EQ(test, tip_trial_is_over(pool->core), true);
	KUNIT_EXPECT_EQ(test, tip_trial_spares_read_around(pool->core), false);

	/* A pool that must lead tries again. */
	for (i = 0; i < POOL && !tip_trial_spares_read_around(pool->core); i++)
		;
	KUNIT_EXPECT_LE(test, i, POOL / 2);
	tip_trial_end(pool->core, &signs);
	KUNIT_EXPECT_GT(test, signs.rest[TIP_SIGN_REFAULT], 0);
}

/* Far more than a file has slots for. */
static void runs_in_turn_are_each_read_ahead(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 20 * POOL);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	const u32 runs = 200, length = 256, start = 32, blocks = runs * (length - start);
	struct sim_inode *inode = sim_inode_new(pool->sim, runs * length);
	u64 requests = 0, missed = 0;

	for (u32 turn = 0; turn < length; turn++) {
		if (turn == start) {
			requests = pool->sim->totals.requests;
			missed = stream->core->stats.demand_fetched;
		}
		rig_read(stream, inode, (struct blocks) { turn, runs, length });
	}
	KUNIT_EXPECT_LE(test, pool->sim->totals.requests - requests,
			blocks / (rig_model.max_request - 1));
	KUNIT_EXPECT_LE(test, stream->core->stats.demand_fetched - missed, runs);
}

static void backward_reads_outweigh_sequential_advice(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, POOL);
	struct sim_inode *inode = sim_inode_new(pool->sim, 1000);

	for (u32 block = 999; block >= 980; block--)
		sim_read(pool, NULL, inode, block, 1, TIP_ACCESS_SEQUENTIAL);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(972, 8)), 8);
}

/* Each of @places has @faults in a row that wait, and are not read around. */
static bool faults_end_a_trial(struct kunit *test, u32 around, u32 places, u32 faults)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 16384);
	struct tip_file *file = sim_file_get(pool, sim_inode_new(pool->sim, 1000000));

	tip_trial_begin(pool->core, TIP_SIGN_REFAULT);
	for (u32 i = 0; i < places * faults && !tip_trial_is_over(pool->core); i++) {
		tip_trial_fault_waits(pool->core, file, 4096 * (1 + i / faults) + i % faults, around);
		tip_trial_spares_read_around(pool->core);
	}
	sim_file_put(file);
	return tip_trial_is_over(pool->core);
}

static void sparing_a_large_window_is_worth_a_few_faults(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, faults_end_a_trial(test, 32, 100, 3), true);
	KUNIT_EXPECT_EQ(test, faults_end_a_trial(test, 512, 100, 3), false);
	KUNIT_EXPECT_EQ(test, faults_end_a_trial(test, 512, 100, 16), true);
}

static bool stride_ends_a_trial(struct kunit *test, u64 think)
{
	struct sim_model model = rig_model;
	struct sim_stream *stream;
	struct sim_inode *inode;
	struct sim_pool *pool;

	model.rotational = true;
	model.slots = 1;
	pool = rig_start(test, &model, TIP_ALLOCATOR_COST_BENEFIT, POOL);
	stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	inode = sim_inode_new(pool->sim, 100000);
	tip_trial_begin(pool->core, TIP_SIGN_STRIDE);
	for (u32 i = 1; i <= 200; i++) {
		rig_read_block(stream, inode, 40 * i);
		sim_compute(pool->sim, think);
	}
	return tip_trial_is_over(pool->core);
}

static void a_stride_on_a_lone_disk_gains_only_beside_computation(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, stride_ends_a_trial(test, 0), true);
	KUNIT_EXPECT_EQ(test, stride_ends_a_trial(test, 20 * MS), false);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(backward_reads_outweigh_sequential_advice),
	KUNIT_CASE_PARAM(refaults_must_be_worth_the_other_misses, mixes_gen_params),
	KUNIT_CASE(failed_trials_come_ever_more_rarely),
	KUNIT_CASE_PARAM(pool_leads_while_it_beats_lru, all_reads_gen_params),
	KUNIT_CASE(ghosts_of_one_trial_do_not_count_against_the_next),
	KUNIT_CASE(faults_that_read_around_would_serve_lose_the_stake),
	KUNIT_CASE(runs_in_turn_are_each_read_ahead),
	KUNIT_CASE(sparing_a_large_window_is_worth_a_few_faults),
	KUNIT_CASE(a_stride_on_a_lone_disk_gains_only_beside_computation),
	{}
};

static struct kunit_suite suite = { .name = "tip_trial", .test_cases = cases, .exit = rig_stop };

kunit_test_suite(suite);
