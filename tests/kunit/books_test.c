// SPDX-License-Identifier: GPL-2.0
/* Blocks that share an entry in the books. */
#include "rig.h"

static struct sim_pool *start(struct kunit *test, u32 buffers, struct sim_stream **stream)
{
	struct sim_model model = rig_model;
	struct sim_pool *pool;

	model.max_request = TIP_CLUSTER;
	pool = rig_start(test, &model, TIP_ALLOCATOR_COST_BENEFIT, buffers);
	*stream = rig_open(pool, TIP_TIMING_ADAPTIVE, TIP_CONFIG_NO_DETECT);
	return pool;
}

static void a_long_read_has_one_entry_per_cluster(struct kunit *test)
{
	struct sim_stream *stream;
	struct sim_pool *pool = start(test, 4096, &stream);
	struct sim_inode *inode = sim_inode_new(pool->sim, 20 * TIP_CLUSTER);

	rig_hint(stream, inode, span(0, 20 * TIP_CLUSTER), 1);
	KUNIT_EXPECT_EQ(test, pool->core->books.bufs.count, 20);
	/* A block at a time cuts each entry, and joins it again. */
	rig_read(stream, inode, span(0, 20 * TIP_CLUSTER));
	KUNIT_EXPECT_EQ(test, pool->core->books.bufs.count, 20);
	KUNIT_EXPECT_EQ(test, tip_pool_resident(pool->core), 20 * TIP_CLUSTER);
}

static void a_hint_keeps_only_its_part_of_an_entry(struct kunit *test)
{
	struct sim_stream *stream;
	struct sim_pool *pool = start(test, TIP_CLUSTER, &stream);
	struct sim_inode *inode = sim_inode_new(pool->sim, TIP_CLUSTER);

	sim_read(pool, stream, inode, 0, TIP_CLUSTER, 0);
	tip_release_held(pool->core, 0);
	KUNIT_EXPECT_EQ(test, pool->core->books.bufs.count, 1);
	rig_hint(stream, inode, span(5, 3), 1);
	sim_pool_resize(pool, 3, 3);
	sim_pool_trim(pool);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(0, TIP_CLUSTER)), 3);
	KUNIT_EXPECT_EQ(test, rig_cached(pool, inode, span(5, 3)), 3);
}

static bool lacks_memory(enum sim_mishap mishap)
{
	return mishap == SIM_NO_MEMORY;
}

static const struct loss {
	const char *name;
	u32 block, booked;
	bool no_memory;
} losses[] = {
	{ "the first", 0, TIP_CLUSTER - 1 },
	{ "the last", TIP_CLUSTER - 1, TIP_CLUSTER - 1 },
	{ "one inside", 6, TIP_CLUSTER - 1 },
	{ "one inside, without memory", 6, 6, true },
};

TABLE(losses);

static void the_kernel_takes_one_block(struct kunit *test)
{
	const struct loss *loss = test->param_value;
	struct sim_stream *stream;
	struct sim_pool *pool = start(test, 4096, &stream);
	struct sim_inode *inode = sim_inode_new(pool->sim, TIP_CLUSTER);

	rig_hint(stream, inode, span(0, TIP_CLUSTER), 1);
	sim_mishap_hook = loss->no_memory ? lacks_memory : NULL;
	sim_page_vanishes(pool->sim, inode, loss->block);
	sim_mishap_hook = NULL;
	KUNIT_EXPECT_EQ(test, tip_pool_resident(pool->core), loss->booked);
	KUNIT_EXPECT_EQ(test, stream->core->outstanding, loss->booked);
	KUNIT_EXPECT_EQ(test, rig_read(stream, inode, span(0, TIP_CLUSTER)), 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_long_read_has_one_entry_per_cluster),
	KUNIT_CASE(a_hint_keeps_only_its_part_of_an_entry),
	KUNIT_CASE_PARAM(the_kernel_takes_one_block, losses_gen_params),
	{}
};

static struct kunit_suite suite = { .name = "tip_books", .test_cases = cases, .exit = rig_stop };

kunit_test_suite(suite);
