// SPDX-License-Identifier: GPL-2.0
/* The papers' equations and worked examples. */
#include "rig.h"

static const struct tip_times paper = { .disk = 15 * MS, .hit = 243 * US, .driver = 580 * US };

static void horizon_is_62(struct kunit *test)
{
	struct sim_pool *pool = rig_start(test, &rig_model, TIP_ALLOCATOR_COST_BENEFIT, 1536);
	struct sim_stream *stream = rig_open(pool, TIP_TIMING_HORIZON, 0);

	KUNIT_EXPECT_EQ(test, tip_static_horizon(&paper), 62);
	rig_hint(stream, sim_inode_new(pool->sim, 4000), every(20, 200), 1);
	KUNIT_EXPECT_EQ(test, pool->sim->totals.fetches, 62);
}

enum equation { HORIZON, STALL, BENEFIT, EJECT_COST };

/* In nanoseconds, but for the horizon. The program computes for 1 ms between reads. */
static const struct value {
	const char *name;
	enum equation equation;
	u32 argument;
	u64 wanted;
} values[] = {
	{ "(7) without computation", HORIZON, 0, 19 },
	{ "(7) with 1 ms", HORIZON, 1 * MS, 9 },
	{ "(7) with more than the disk takes", HORIZON, 20 * MS, 1 },
	{ "(8) at 0", STALL, 0, 15000000 },
	{ "(8) at 1", STALL, 1, 13177000 },
	{ "(8) at 4", STALL, 4, 1927000 },
	{ "(8) just within the horizon", STALL, 8, 52000 },
	{ "(8) at the horizon", STALL, 9, 0 },
	{ "(18) at 0", BENEFIT, 0, 15000000 },
	{ "(18) at 1", BENEFIT, 1, 7500000 },
	{ "(18) at 3", BENEFIT, 3, 1250000 },
	{ "(18) just within the horizon", BENEFIT, 61, 3966 },
	{ "(18) at the horizon", BENEFIT, 62, 0 },
	{ "(20) at 1", EJECT_COST, 1, 15580000 },
	{ "(20) at 3", EJECT_COST, 3, 8080000 },
	{ "(20) at the horizon", EJECT_COST, 62, 825901 },
	{ "(20) just beyond it", EJECT_COST, 63, 580000 },
	{ "(20) far beyond it", EJECT_COST, 1062, 580 },
};

TABLE(values);

/* Equation 8. The core needs only the horizon, which must be where this reaches zero. */
static u64 stall(u64 t_cpu, u32 x)
{
	if (!x)
		return paper.disk;
	if (x >= tip_horizon(&paper, t_cpu))
		return 0;
	return div_u64(paper.disk - x * (t_cpu + paper.hit + paper.driver), x);
}

static u64 evaluate(const struct value *value)
{
	switch (value->equation) {
	case HORIZON:
		return tip_horizon(&paper, value->argument);
	case STALL:
		return stall(1 * MS, value->argument);
	case BENEFIT:
		return tip_prefetch_benefit(&paper, 62, value->argument) >> TIP_VALUE_SHIFT;
	default:
		return tip_eject_cost(&paper, 62, value->argument) >> TIP_VALUE_SHIFT;
	}
}

static void equations(struct kunit *test)
{
	const struct value *value = test->param_value;

	KUNIT_EXPECT_EQ(test, evaluate(value), value->wanted);
}

#define PIPELINE_READS 10

/* A fetch takes five steps, and a read one. The second row is the paper's figure 5. */
static const struct pipeline {
	const char *name;
	u32 buffers;
	u8 stalls[PIPELINE_READS];
} pipelines[] = {
	{ "one buffer", 1, { 5, 4, 4, 4, 4, 4, 4, 4, 4, 4 } },
	{ "three buffers", 3, { 5, 0, 0, 2, 0, 0, 2, 0, 0, 2 } },
	{ "the horizon", 5, { 5 } },
};

TABLE(pipelines);

static bool hold_back(enum sim_mishap mishap)
{
	return mishap == SIM_QUEUE_FULL;
}

/* The paper prefetches when a read has its data, and the module already before it waits. */
static void run_pipeline(struct kunit *test, u32 buffers, bool as_in_paper, u8 *stalls)
{
	struct sim_model model = { 1, 16, 1, 1, .latency = 5 * MS };
	struct tip_config config = {
		.timing = TIP_TIMING_HORIZON,
		.horizon_bytes = buffers * TIP_BLOCK_SIZE,
	};
	struct sim_pool *pool = rig_start(test, &model, TIP_ALLOCATOR_COST_BENEFIT, 100);
	struct sim_inode *inode = sim_inode_new(pool->sim, 100);
	struct sim_stream *stream = sim_open(pool, &config);

	rig_hint(stream, inode, every(2, PIPELINE_READS), 1);
	for (u32 i = 0; i < PIPELINE_READS; i++) {
		u64 start = pool->sim->now;

		sim_mishap_hook = as_in_paper ? hold_back : NULL;
		rig_read_block(stream, inode, 2 * i);
		stalls[i] = div_u64(pool->sim->now - start, MS);
		sim_mishap_hook = NULL;
		sim_pump(stream);
		sim_compute(pool->sim, MS);
	}
}

static void figure_5(struct kunit *test)
{
	const struct pipeline *pipeline = test->param_value;
	u8 stalls[PIPELINE_READS];
	int ahead = 0;

	run_pipeline(test, pipeline->buffers, true, stalls);
	for (int i = 0; i < PIPELINE_READS; i++)
		KUNIT_EXPECT_EQ(test, stalls[i], pipeline->stalls[i]);
	run_pipeline(test, pipeline->buffers, false, stalls);
	for (int i = 0; i < PIPELINE_READS; i++) {
		ahead += pipeline->stalls[i] - stalls[i];
		KUNIT_EXPECT_GE(test, ahead, 0);
	}
}

/* From the ACFS paper: two buffers hold A and B, a read takes one unit, and a fetch four. */
static const struct example {
	const char *name, *reads;
	enum tip_timing_id timing;
	u64 units;
} examples[] = {
	{ "ABCA without prefetching", "ABCA", TIP_TIMING_NONE, 8 },
	{ "ABCA with it", "ABCA", TIP_TIMING_EARLY, 10 },
	{ "ABCB without prefetching", "ABCB", TIP_TIMING_NONE, 8 },
	{ "ABCB with it", "ABCB", TIP_TIMING_EARLY, 7 },
};

TABLE(examples);

static u64 time_example(struct kunit *test, enum tip_allocator_id allocator)
{
	const struct example *example = test->param_value;
	struct tip_config config = { 0, TIP_CONFIG_NO_DETECT, .timing = example->timing,
				     .batch = 1 };
	struct sim_model model = { 1, 1, 1, 1, .latency = 4 * MS, .hit = MS };
	struct sim_pool *pool = rig_start(test, &model, allocator, 2);
	struct sim_inode *inode = sim_inode_new(pool->sim, 10);
	struct sim_stream *stream = sim_open(pool, &config);
	const char *read;
	u64 start;

	rig_read(stream, inode, every(2, 2));
	start = pool->sim->now;
	for (read = example->reads; *read; read++)
		rig_hint(stream, inode, span(2 * (*read - 'A'), 1), 1);
	for (read = example->reads; *read; read++)
		rig_read_block(stream, inode, 2 * (*read - 'A'));
	return pool->sim->now - start;
}

static void abca(struct kunit *test)
{
	const struct example *example = test->param_value;

	KUNIT_EXPECT_EQ(test, time_example(test, TIP_ALLOCATOR_LRU_SP), example->units * MS);
	KUNIT_EXPECT_EQ(test, time_example(test, TIP_ALLOCATOR_COST_BENEFIT), example->units * MS);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(horizon_is_62),
	KUNIT_CASE_PARAM(equations, values_gen_params),
	KUNIT_CASE_PARAM(figure_5, pipelines_gen_params),
	KUNIT_CASE_PARAM(abca, examples_gen_params),
	{}
};

static struct kunit_suite suite = { .name = "tip_model", .test_cases = cases, .exit = rig_stop };

kunit_test_suite(suite);
