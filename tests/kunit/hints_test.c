// SPDX-License-Identifier: GPL-2.0
/* Keeping hints, and matching reads against them. */
#include "rig.h"

#define PARTS 3

static const struct match {
	const char *name;
	struct blocks hints, reads[PARTS];
	u32 consumed, unhinted;
	bool distrusted;
} matches[] = {
	{ "in order", { 0, 100, 3 }, { { 0, 100, 3 } }, 100 },
	{ "one range", { 0, 100, 1 }, { { 0, 100, 1 } }, 100 },
	{ "backwards", { 99, 100, -1 }, { { 99, 100, -1 } }, 100 },
	{ "a few are skipped", { 0, 100, 3 }, { { 0, 40, 3 }, { 150, 50, 3 } }, 90 },
	{ "part of a range is skipped", { 0, 100, 1 }, { { 0, 10, 1 }, { 30, 70, 1 } }, 80 },
	{ "others come between", { 0, 100, 3 }, { { 0, 50, 3 }, { 1, 30, 3 }, { 150, 50, 3 } },
	  100, 30 },
	{ "later ones overtake", { 0, 100, 3 }, { { 30, 10, 3 }, { 0, 10, 3 }, { 60, 80, 3 } },
	  100 },
	{ "a read is repeated", { 0, 10, 3 }, { { 0, 5, 3 }, { 12, 6, 3 } }, 10, 1 },
	{ "a far one is a coincidence", { 0, 400, 3 }, { { 0, 5, 3 }, { 1110, 1 }, { 15, 5, 3 } },
	  10, 1 },
	{ "three far ones are a jump", { 0, 400, 3 }, { { 0, 5, 3 }, { 1110, 20, 3 } }, 23, 2 },
	{ "none is read", { 0, 100, 3 }, { { 1, 100, 3 } }, 0, 100 },
	{ "most are wrong", { 0, 400, 3 }, { { 0, 80, 15 } }, 80, 0, true },
};

TABLE(matches);

static void matching(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 100);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, TIP_CONFIG_NO_DETECT);
	struct sim_inode *inode = sim_inode_new(pool->sim, 3000);
	const struct match *match = test->param_value;
	struct tip_stats stats;

	/* What counts as near grows with the depth. */
	stream->core.prefetcher.depth = 64;
	rig_hint(stream, inode, match->hints, 1);
	for (int i = 0; i < PARTS; i++)
		rig_read(stream, inode, match->reads[i]);
	tip_stream_report(&stream->core, &stats);
	KUNIT_EXPECT_EQ(test, stats.consumed, match->consumed);
	KUNIT_EXPECT_EQ(test, stats.unhinted_blocks, match->unhinted);
	KUNIT_EXPECT_EQ(test, stats.state, match->distrusted ? TIP_STATE_DISTRUSTED : 0);

	tip_stream_cancel(&stream->core);
	tip_stream_report(&stream->core, &stats);
	KUNIT_EXPECT_EQ(test, stats.skipped, match->hints.count - match->consumed);
	KUNIT_EXPECT_EQ(test, stats.prefetched,
			stats.used_on_time + stats.used_late + stats.wasted);
}

static const struct vast {
	const char *name;
	u32 blocks;
	u64 passes;
	bool whole;
} vast_hints[] = {
	{ "a range of 1 TiB", 1U << 28, 1 },
	{ "a file of 1 TiB", 1U << 28, 1, true },
	{ "1 TiB without end", 1U << 28, TIP_REPEAT_FOREVER },
};

TABLE(vast_hints);

static u64 memory_for(struct kunit *test, u32 blocks, u64 passes, bool whole)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 100);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	struct sim_inode *inode = sim_inode_new(pool->sim, blocks);
	struct tip_target *target = sim_target_get(stream, inode, SIM_BY_NAME);
	u64 before = sim_memory.total_bytes;
	struct tip_batch *batch = tip_batch_new(passes);

	if (whole)
		tip_batch_add_whole(batch, target);
	else
		tip_batch_add(batch, target, 0, (u64)blocks << TIP_BLOCK_SHIFT);
	tip_target_put(target);
	sim_disclose(stream, batch);
	rig_read(stream, inode, span(0, 100));
	KUNIT_EXPECT_EQ(test, stream->core.stats.consumed, 100);
	KUNIT_EXPECT_EQ(test, stream->core.stats.demand_fetched, 0);
	return sim_memory.total_bytes - before;
}

/* It costs what a hint of 16 MiB does, read once or a million times. */
static void size_costs_no_memory(struct kunit *test)
{
	const struct vast *hint = test->param_value;
	u64 modest = memory_for(test, 4096, min(hint->passes, 1000000ULL), hint->whole);

	KUNIT_EXPECT_LE(test, memory_for(test, hint->blocks, hint->passes, hint->whole), modest);
	KUNIT_EXPECT_LE(test, modest, hint->passes > 1 ? 256 << 10 : 32 << 10);
}

static void names_open_ahead_and_close(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 100);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_ADAPTIVE, 0);
	struct tip_batch *batch = tip_batch_new(1);
	struct sim_inode *inode;
	u32 most_open = 0;

	for (int i = 0; i < 200; i++) {
		struct tip_target *target;

		inode = sim_inode_new(pool->sim, 2);
		inode->missing = i % 10 == 9;
		target = sim_target_get(stream, inode, SIM_BY_NAME);
		tip_batch_add_whole(batch, target);
		tip_target_put(target);
	}
	sim_disclose(stream, batch);
	list_for_each_entry(inode, &pool->sim->inodes, link) {
		most_open = max(most_open, stream->core.prefetcher.open);
		if (!inode->missing)
			rig_read(stream, inode, span(0, 2));
	}
	KUNIT_EXPECT_EQ(test, stream->core.stats.missing_files, 20);
	KUNIT_EXPECT_EQ(test, stream->core.stats.prefetched, 360);
	KUNIT_EXPECT_EQ(test, stream->core.stats.consumed, 360);
	KUNIT_EXPECT_LE(test, most_open, 110);
	KUNIT_EXPECT_EQ(test, stream->core.prefetcher.open, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_PARAM(matching, matches_gen_params),
	KUNIT_CASE_PARAM(size_costs_no_memory, vast_hints_gen_params),
	KUNIT_CASE(names_open_ahead_and_close),
	{}
};

static struct kunit_suite suite = { .name = "tip_hints", .test_cases = cases, .exit = rig_stop };

kunit_test_suite(suite);
