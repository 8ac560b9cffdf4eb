// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

#include "rig.h"

const struct sim_model rig_model = {
	.disks = 1,
	.slots = 1024,
	.stripe = 8,
	.max_request = 8,
	.latency = 15 * MS,
	.hit = 243 * US,
	.driver = 580 * US,
};

struct sim_pool *rig_start(struct kunit *test, const struct sim_model *model,
			   enum tip_allocator_id allocator, u32 buffers)
{
	rig_stop(test);
	test->priv = sim_new(model);
	return sim_pool_new(test->priv, allocator, buffers);
}

void rig_stop(struct kunit *test)
{
	struct sim *sim = test->priv;

	sim_mishap_hook = NULL;
	if (!sim)
		return;
	KUNIT_EXPECT_FALSE_MSG(test, !!sim->breach, "%s", sim->breach);
	sim_free(sim);
	test->priv = NULL;
	KUNIT_EXPECT_EQ(test, sim_memory.live_objects, 0);
}

struct sim_stream *rig_open(struct sim_pool *pool, enum tip_timing_id timing, u32 flags)
{
	struct tip_config config = { .timing = timing, .flags = flags };

	return sim_open(pool, &config);
}

void rig_add(struct tip_batch *batch, struct sim_stream *stream, struct sim_inode *inode,
	     struct blocks blocks)
{
	struct tip_name *name = sim_name_get(stream, inode, SIM_BY_DESCRIPTOR);

	for (; blocks.count; blocks.count--, blocks.first += blocks.stride)
		tip_batch_add(batch, name, (u64)blocks.first << TIP_BLOCK_SHIFT, TIP_BLOCK_SIZE);
	sim_name_put(name);
}

void rig_hint(struct sim_stream *stream, struct sim_inode *inode, struct blocks blocks, u64 passes)
{
	struct tip_batch *batch = tip_batch_new(passes);

	rig_add(batch, stream, inode, blocks);
	sim_disclose(stream, batch);
}

u64 rig_read_block(struct sim_stream *stream, struct sim_inode *inode, u32 block)
{
	u64 before = stream->sim->totals.fetches;

	sim_read(sim_pool_of(stream), stream, inode, block, 1, 0);
	cond_resched();
	return stream->sim->totals.fetches - before;
}

u64 rig_read(struct sim_stream *stream, struct sim_inode *inode, struct blocks blocks)
{
	u64 fetched = 0;

	for (; blocks.count; blocks.count--, blocks.first += blocks.stride)
		fetched += rig_read_block(stream, inode, blocks.first);
	return fetched;
}

u32 rig_cached(struct sim_pool *pool, struct sim_inode *inode, struct blocks blocks)
{
	u32 cached = 0;

	for (; blocks.count; blocks.count--, blocks.first += blocks.stride)
		cached += sim_cached(pool->sim, inode, blocks.first);
	return cached;
}

MODULE_DESCRIPTION("KUnit suites for the policy core of tip");
MODULE_LICENSE("GPL");
