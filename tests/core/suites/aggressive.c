// SPDX-License-Identifier: GPL-2.0
/*
 * Controlled-aggressive prefetching against the best of all schedules, in the ACFS
 * paper's model: K buffers, one read in each unit of time, one fetch in F units.
 */
#include "random.h"
#include "rig.h"

#define SEEDS		1500
#define MAX_BLOCKS	7
#define MAX_READS	24
#define MAX_FETCH_TIME	5
#define IDLE		MAX_BLOCKS

/* The buffers start with the first blocks. */
struct problem {
	u32 blocks, buffers, fetch_time, nr_reads;
	u8 reads[MAX_READS];
};

struct state {
	u8 done, cached;
	u8 coming, due_in;
};

/* Breadth first: each round is one unit of time. */
static struct search {
	bool seen[MAX_READS + 1][1 << MAX_BLOCKS][MAX_BLOCKS + 1][MAX_FETCH_TIME + 1];
	struct state queue[(MAX_READS + 1) << MAX_BLOCKS << 5];
	u32 length;
} search;

static struct problem draw_problem(u64 seed)
{
	struct problem problem = { .buffers = 2 + random_below(&seed, 4) };
	bool loops = !random_below(&seed, 4);

	problem.blocks = problem.buffers + 1 + random_below(&seed, MAX_BLOCKS - problem.buffers);
	problem.fetch_time = 1 + random_below(&seed, MAX_FETCH_TIME);
	problem.nr_reads = 4 + random_below(&seed, MAX_READS - 3);
	for (u32 i = 0; i < problem.nr_reads; i++)
		problem.reads[i] = loops ? i % problem.blocks : random_below(&seed, problem.blocks);
	return problem;
}

static void tick(const struct problem *problem, struct state state)
{
	bool *seen;

	state.done += !!(state.cached & BIT(problem->reads[state.done]));
	if (state.coming != IDLE && !--state.due_in) {
		state.cached |= BIT(state.coming);
		state.coming = IDLE;
	}
	seen = &search.seen[state.done][state.cached][state.coming][state.due_in];
	if (!*seen)
		search.queue[search.length++] = state;
	*seen = true;
}

static void try_everything(const struct problem *problem, struct state state)
{
	tick(problem, state);
	for (u32 in = 0; in < problem->blocks && state.coming == IDLE; in++)
		for (u32 out = 0; out < problem->blocks && !(state.cached & BIT(in)); out++)
			if (state.cached & BIT(out))
				tick(problem, (struct state) {
					state.done, state.cached & ~BIT(out), in,
					problem->fetch_time
				});
}

static u32 least_time(const struct problem *problem)
{
	memset(search.seen, 0, sizeof(search.seen));
	search.queue[0] = (struct state) { .cached = BIT(problem->buffers) - 1, .coming = IDLE };
	search.length = 1;
	for (u32 time = 0, next = 0;; time++) {
		for (u32 end = search.length; next < end; next++) {
			if (search.queue[next].done == problem->nr_reads)
				return time;
			try_everything(problem, search.queue[next]);
		}
	}
}

static u32 time_of_core(struct kunit *test, const struct problem *problem,
			enum tip_allocator_id allocator)
{
	struct sim_model model = { 1, 1, 1, 1, .latency = problem->fetch_time * MS, .hit = MS };
	struct tip_config config = { 0, TIP_CONFIG_NO_DETECT, .timing = TIP_TIMING_EARLY,
				     .batch = 1 };
	struct sim_pool *pool = rig_start(test, &model, allocator, problem->buffers);
	struct sim_inode *inode = sim_inode_new(pool->sim, 2 * MAX_BLOCKS);
	struct sim_stream *stream = sim_open(pool, &config);
	struct tip_batch *batch = tip_batch_new(1);
	u64 start;

	rig_read(stream, inode, every(2, problem->buffers));
	start = pool->sim->now;
	for (u32 i = 0; i < problem->nr_reads; i++)
		rig_add(batch, stream, inode, span(2 * problem->reads[i], 1));
	sim_disclose(stream, batch);
	for (u32 i = 0; i < problem->nr_reads; i++)
		rig_read_block(stream, inode, 2 * problem->reads[i]);
	return (pool->sim->now - start) / MS;
}

static void search_solves_abca(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, least_time(&(struct problem) { 3, 2, 4, 4, { 0, 1, 2, 0 } }), 8);
	KUNIT_EXPECT_EQ(test, least_time(&(struct problem) { 3, 2, 4, 4, { 0, 1, 2, 1 } }), 7);
}

/* At most 1 + F / K times the optimum, and F for a last phase that is not complete. */
static void early_is_near_the_optimum(struct kunit *test)
{
	u64 all_least = 0, all_taken = 0;

	for (u64 seed = 1; seed <= SEEDS && !test->failed; seed++) {
		struct problem problem = draw_problem(seed << 32);
		u32 k = problem.buffers, f = problem.fetch_time, least = least_time(&problem);

		for (int allocator = 0; allocator <= TIP_ALLOCATOR_LRU_SP; allocator++) {
			u32 taken = time_of_core(test, &problem, allocator);

			KUNIT_EXPECT_LE_MSG(test, least, taken, "Seed %llu", seed);
			KUNIT_EXPECT_LE_MSG(test, taken, least * (k + f) / k + f, "Seed %llu",
					    seed);
			all_least += least;
			all_taken += taken;
		}
	}
	kunit_info(test, "%llu units in all; the optimum takes %llu", all_taken, all_least);
	/* The bound is so loose that not prefetching at all would often meet it. */
	KUNIT_EXPECT_LE(test, all_taken, all_least * 110 / 100);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(search_solves_abca),
	KUNIT_CASE(early_is_near_the_optimum),
	{}
};

static struct kunit_suite suite = { "tip_aggressive", cases, rig_stop };

kunit_test_suite(suite);
