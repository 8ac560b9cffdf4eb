// SPDX-License-Identifier: GPL-2.0
/* What the cost-benefit allocator keeps, and what it fetches together. */
#include "rig.h"

#define LOOP	200
#define BUFFERS	160
#define PASSES	3

/* LRU would fetch the whole loop in each pass, and MRU what does not fit. */
static const struct looping {
	const char *name;
	enum tip_timing_id timing;
	u32 most_per_pass;
} loopings[] = {
	{ "none", TIP_TIMING_NONE, LOOP - BUFFERS },
	{ "late", TIP_TIMING_LATE, (LOOP - BUFFERS) * 2 },
	{ "horizon", TIP_TIMING_HORIZON, (LOOP - BUFFERS) * 2 },
	{ "adaptive", TIP_TIMING_ADAPTIVE, (LOOP - BUFFERS) * 2 },
};

TABLE(loopings);

static void mru_emerges_on_a_loop(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, BUFFERS);
	const struct looping *looping = test->param_value;
	struct sim_stream *stream = rig_open(pool, looping->timing, 0);
	struct sim_inode *inode = sim_inode_new(pool->sim, LOOP);
	u64 fetched = 0;

	rig_hint(stream, inode, span(0, LOOP), PASSES + 2);
	rig_read(stream, inode, span(0, LOOP));
	/* The oldest blocks have stayed, so newer ones have gone. */
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(0, BUFFERS / 2)), BUFFERS / 2);
	for (int pass = 0; pass < PASSES; pass++)
		fetched += rig_read(stream, inode, span(0, LOOP));
	/* The blocks that are being read are not for sale. */
	KUNIT_EXPECT_LE(test, fetched, PASSES * (looping->most_per_pass + pool->core->hold + 1));
}

static const struct clustering {
	const char *name;
	u32 flags, buffers;
	u32 least_requests, most_requests;
} clusterings[] = {
	{ "with room, neighbours ride along", 0, 1000, 50, 100 },
	{ "not if that is switched off", TIP_CONFIG_NO_CLUSTER, 1000, 400, 400 },
	{ "nor when nearer blocks need the buffers", 0, 32, 300, 400 },
};

TABLE(clusterings);

/* The odd blocks are read long after the even ones. A request has at most eight. */
static void informed_clustering(struct kunit *test)
{
	const struct clustering *row = test->param_value;
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT,
					  row->buffers);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_HORIZON, row->flags);
	struct blocks even = { 0, 200, 2 }, odd = { 1, 200, 2 };
	struct sim_inode *inode = sim_inode_new(pool->sim, 400);
	struct tip_batch *batch = tip_batch_new(1);

	rig_add(batch, stream, inode, even);
	rig_add(batch, stream, inode, odd);
	sim_disclose(stream, batch);
	rig_read(stream, inode, even);
	rig_read(stream, inode, odd);
	KUNIT_EXPECT_GE(test, pool->sim->totals.requests, row->least_requests);
	KUNIT_EXPECT_LE(test, pool->sim->totals.requests, row->most_requests);
	KUNIT_EXPECT_LE(test, pool->sim->totals.fetches, row->buffers >= 400 ? 400 : 600);
}

static const struct scan {
	const char *name;
	enum tip_timing_id timing;
	u32 buffers;		/* room for the neighbour beside the prefetch depth */
} scans[] = {
	{ "adaptive", TIP_TIMING_ADAPTIVE, 800 },
	{ "horizon", TIP_TIMING_HORIZON, 120 },
	{ "none", TIP_TIMING_NONE, 40 },
};

TABLE(scans);

static void a_scans_leftovers_go_first(struct kunit *test)
{
	const struct scan *scan = test->param_value;
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT,
					  scan->buffers);
	struct sim_stream *neighbour = rig_open(pool, TIP_TIMING_NONE, TIP_CONFIG_NO_DETECT);
	struct blocks few = span(0, scan->buffers / 4), many = span(0, 3 * scan->buffers);
	struct sim_inode *read_once = sim_inode_new(pool->sim, few.count);
	struct sim_inode *large = sim_inode_new(pool->sim, many.count);
	struct sim_stream *scanner = rig_open(pool, scan->timing, 0);

	rig_read(neighbour, read_once, few);
	rig_hint(scanner, large, many, 1);
	rig_read(scanner, large, many);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, read_once, few), few.count);
}

/* Each batch is disclosed only when the last has been read, beside an unhinted scan. */
static void leftovers_that_are_reused_stay(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 200);
	struct sim_stream *scanner = rig_open(pool, TIP_TIMING_NONE, TIP_CONFIG_NO_DETECT);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	struct sim_inode *large = sim_inode_new(pool->sim, 1000);
	struct sim_inode *reused = sim_inode_new(pool->sim, 100);

	for (int batch = 0; batch < 4; batch++) {
		rig_hint(stream, reused, span(0, 100), 1);
		rig_read(stream, reused, span(0, 100));
		rig_read(scanner, large, span(250 * batch, 250));
	}
	KUNIT_EXPECT_EQ(test, rig_cached(pool, reused, span(0, 100)), 100);
}

/* A block is worth the most that any stream says, whichever tracks it. */
static void a_shared_block_is_worth_its_maximum(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 50);
	struct sim_stream *first = rig_open(pool, TIP_TIMING_NONE, 0);
	struct sim_stream *second = rig_open(pool, TIP_TIMING_NONE, 0);
	struct sim_inode *inode = sim_inode_new(pool->sim, 100);

	rig_hint(first, inode, span(0, 100), 2);
	rig_read(first, inode, span(0, 50));
	rig_hint(second, inode, span(48, 2), 1);
	rig_read(first, inode, span(50, 10));
	/* For the first stream, 48 and 49 were the furthest off. */
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(48, 2)), 2);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(47, 1)), 0);
}

/* With more streams than one auction asks, the one that needs its blocks last still pays. */
static void many_streams_take_turns_at_the_auction(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 500);
	struct sim_inode *near = sim_inode_new(pool->sim, 300), *far = sim_inode_new(pool->sim,
										     200);
	struct sim_inode *vast = sim_inode_new(pool->sim, 100000);
	struct sim_stream *stream;

	for (int i = 0; i < 30; i++) {
		stream = rig_open(pool, TIP_TIMING_NONE, TIP_CONFIG_NO_DETECT);
		rig_hint(stream, near, span(10 * i, 10), 2);
		rig_read(stream, near, span(10 * i, 10));
	}
	stream = rig_open(pool, TIP_TIMING_NONE, TIP_CONFIG_NO_DETECT);
	rig_hint(stream, far, span(0, 200), 1);
	rig_hint(stream, vast, span(0, 100000), 1);
	rig_hint(stream, far, span(0, 200), 1);
	rig_read(stream, far, span(0, 200));
	sim_pool_resize(pool, 350, 350);
	sim_pool_trim(pool);
	KUNIT_EXPECT_EQ(test, tip_pool_resident(pool->core), 350);
	KUNIT_EXPECT_GE(test, rig_cached(pool, near, span(0, 300)), 295);
}

static void a_stream_gives_up_the_end_of_a_run(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 8192);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_NONE, TIP_CONFIG_NO_DETECT);
	struct sim_inode *inode = sim_inode_new(pool->sim, 256);

	rig_hint(stream, inode, span(0, 256), 2);
	sim_read(pool, stream, inode, 0, 256, 0);
	KUNIT_EXPECT_LE(test, pool->core->books.bufs.count, 128);
	tip_release_held(pool->core, 0);
	sim_pool_resize(pool, 253, 253);
	sim_pool_trim(pool);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(0, 253)), 253);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(253, 3)), 0);
}

static void blocks_cached_before_their_hint_stay(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, BUFFERS);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_NONE, TIP_CONFIG_NO_DETECT);
	struct sim_inode *scanned = sim_inode_new(pool->sim, 4 * BUFFERS);
	struct sim_inode *hot = sim_inode_new(pool->sim, 10);

	for (u32 i = 0; i < 10; i++)
		sim_page_appears(pool, hot, i);
	rig_hint(stream, scanned, span(0, BUFFERS), 1);
	rig_hint(stream, hot, span(0, 10), 2);
	rig_hint(stream, scanned, span(BUFFERS, 3 * BUFFERS), 1);
	rig_read(stream, scanned, span(0, BUFFERS));
	rig_read(stream, hot, span(0, 10));
	rig_read(stream, hot, span(0, 10));
	rig_read(stream, scanned, span(BUFFERS, 3 * BUFFERS));
	sim_pool_resize(pool, 0, 0);
	sim_pool_trim(pool);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, hot, span(0, 10)), 10);
}

static void a_victim_that_never_goes_is_left_to_the_kernel(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, BUFFERS);
	struct sim_inode *inode = sim_inode_new(pool->sim, 2);
	struct tip_file *file = sim_file_get(pool, inode);

	sim_page_appears(pool, inode, 0);
	sim_page_appears(pool, inode, 1);
	tip_pool_survived(pool->core, file, 0, 3, false);
	tip_pool_survived(pool->core, file, 1, 4, false);
	KUNIT_EXPECT_EQ(test, !!tip_buf_find(&pool->core->books, file, 0), 1);
	KUNIT_EXPECT_EQ(test, !!tip_buf_find(&pool->core->books, file, 1), 0);
	sim_file_put(file);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_PARAM(mru_emerges_on_a_loop, loopings_gen_params),
	KUNIT_CASE_PARAM(informed_clustering, clusterings_gen_params),
	KUNIT_CASE_PARAM(a_scans_leftovers_go_first, scans_gen_params),
	KUNIT_CASE(leftovers_that_are_reused_stay),
	KUNIT_CASE(a_shared_block_is_worth_its_maximum),
	KUNIT_CASE(many_streams_take_turns_at_the_auction),
	KUNIT_CASE(a_stream_gives_up_the_end_of_a_run),
	KUNIT_CASE(blocks_cached_before_their_hint_stay),
	KUNIT_CASE(a_victim_that_never_goes_is_left_to_the_kernel),
	{}
};

static struct kunit_suite suite = { .name = "tip_caching", .test_cases = cases, .exit = rig_stop };

kunit_test_suite(suite);
