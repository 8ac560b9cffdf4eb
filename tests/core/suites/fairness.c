// SPDX-License-Identifier: GPL-2.0
/* What one program's advice or hints may cost another. */
#include "random.h"
#include "rig.h"

#define FILE_BLOCKS	8000
#define MAX_READS	16000
#define MAX_BUFFERS	800

struct scale {
	u32 seeds, reads;
	u32 least_buffers, most_buffers;
};

/* LRU-SP's criteria are exact only while no block is spared for other readers. */
static const struct scale small_scale = { 40, 2000, 20, 120 };
/* The cost-benefit allocator tells buffers apart by the hundred. */
static const struct scale large_scale = { 4, MAX_READS, 400, MAX_BUFFERS };

enum manner {
	OBLIVIOUS,
	SMART_ADVICE,		/* MRU, on a loop */
	SMART_HINTS,		/* it discloses its reads */
	SMART_KEEPER,		/* likewise, for a loop and a block that LRU would drop */
	FOOLISH,		/* MRU, where it rereads what it has just read */
	LYING,			/* it discloses reads that it never makes */
	EXAGGERATING,		/* it discloses eight times what it reads */
};

enum { SUBJECT, NEIGHBOUR, PROGRAMS };

struct workload {
	u32 buffers, nr_reads;
	struct read {
		u32 program, block;
	} reads[MAX_READS];
};

#define for_each_read(workload, read) \
	for (__auto_type read = (workload)->reads; \
	     read < (workload)->reads + (workload)->nr_reads; read++)

struct rules {
	enum tip_allocator_id allocator;
	bool no_swapping, no_placeholders;
};

struct misses {
	u32 of[PROGRAMS];
};

static bool lies(enum manner manner)
{
	return manner == LYING || manner == EXAGGERATING;
}

/* Every other block, so that no pattern is sequential. */
static u32 nth_block(enum manner manner, u32 n, u32 size, u64 *seed)
{
	switch (manner) {
	case SMART_ADVICE:
		return 2 * (n % size);
	case SMART_KEEPER:
		return 2 * (n % (2 * size) ? n % size : size);
	case FOOLISH:
		return 2 * (n / (5 * size) * size + n % size);
	default:
		return 2 * random_below(seed, size);
	}
}

static void draw_workload(struct workload *workload, const struct scale *scale, enum manner manner,
			  u64 seed)
{
	u32 buffers = scale->most_buffers -
		      random_below(&seed, scale->most_buffers - scale->least_buffers);
	u32 share = 25 + random_below(&seed, 50), counts[PROGRAMS] = {};
	u32 slice = 1 + random_below(&seed, 2) * random_below(&seed, 150);
	u32 sizes[PROGRAMS], who = SUBJECT;

	sizes[SUBJECT] = buffers / 4 +
		random_below(&seed, manner == FOOLISH ? buffers / 4 : buffers);
	sizes[NEIGHBOUR] = buffers / 4 + random_below(&seed, buffers);
	/* Beside a neighbour that seldom hits, LRU holds one pass of the loop, but not two. */
	if (manner == SMART_KEEPER) {
		sizes[SUBJECT] = buffers * 2 / 5;
		sizes[NEIGHBOUR] = FILE_BLOCKS / 2;
		share = 50;
		slice = 1;
	}
	workload->buffers = buffers;
	workload->nr_reads = scale->reads;
	for_each_read(workload, read) {
		if ((read - workload->reads) % slice == 0)
			who = random_below(&seed, 100) < share ? SUBJECT : NEIGHBOUR;
		read->program = who;
		read->block = nth_block(who == SUBJECT ? manner : OBLIVIOUS, counts[who]++,
					sizes[who], &seed);
	}
}

static struct misses under_global_lru(const struct workload *workload)
{
	struct read stack[MAX_BUFFERS];
	struct misses misses = {};
	u32 size = 0, depth;

	for_each_read(workload, read) {
		for (depth = 0; depth < size; depth++)
			if (stack[depth].program == read->program &&
			    stack[depth].block == read->block)
				break;
		if (depth == size) {
			misses.of[read->program]++;
			size += size < workload->buffers;
			depth = size - 1;
		}
		memmove(stack + 1, stack, depth * sizeof(*stack));
		stack[0] = *read;
	}
	return misses;
}

static void disclose(struct sim_stream *stream, struct sim_inode *inode,
		     const struct workload *workload, enum manner manner)
{
	struct tip_batch *batch = tip_batch_new(1);
	u32 lie = 1;

	for_each_read(workload, read) {
		if (read->program != SUBJECT)
			continue;
		if (manner != LYING)
			rig_add(batch, stream, inode, span(read->block, 1));
		for (u32 i = 0; i < 7 && lies(manner); i++, lie = (lie + 2) % FILE_BLOCKS)
			rig_add(batch, stream, inode, span(lie, 1));
	}
	sim_disclose(stream, batch);
}

static struct sim_stream *open_as(struct sim_pool *pool, struct sim_inode *inode,
				  const struct workload *workload, enum manner manner)
{
	struct tip_advice mru = { .op = TIP_SET_POLICY, .value = TIP_POLICY_MRU };
	enum tip_timing_id timing = lies(manner) ? TIP_TIMING_ADAPTIVE : TIP_TIMING_NONE;
	struct sim_stream *stream = rig_open(pool, timing, TIP_CONFIG_NO_DETECT);

	if (manner == SMART_ADVICE || manner == FOOLISH)
		sim_advise(stream, NULL, &mru);
	else if (manner != OBLIVIOUS)
		disclose(stream, inode, workload, manner);
	return stream;
}

static struct misses under_core(struct kunit *test, const struct workload *workload,
				enum manner manner, struct rules rules)
{
	struct sim_pool *pool = rig_start(test, &rig_model, rules.allocator, workload->buffers);
	struct sim_stream *streams[PROGRAMS];
	struct sim_inode *inodes[PROGRAMS];
	struct misses misses = {};

	pool->core->owners.no_swapping = rules.no_swapping;
	pool->core->owners.no_placeholders = rules.no_placeholders;
	for (int who = 0; who < PROGRAMS; who++) {
		inodes[who] = sim_inode_new(pool->sim, FILE_BLOCKS);
		streams[who] = open_as(pool, inodes[who], workload,
				       who == SUBJECT ? manner : OBLIVIOUS);
	}
	for_each_read(workload, read)
		misses.of[read->program] += rig_read_block(streams[read->program],
							   inodes[read->program], read->block);
	return misses;
}

static const struct criterion {
	const char *name;
	enum manner manner;
	bool no_swapping, no_placeholders;
} criteria[] = {
	{ "oblivious programs get LRU", OBLIVIOUS },
	{ "a foolish one hurts no other", FOOLISH },
	{ "good advice hurts nobody", SMART_ADVICE },
	{ "nor do good hints", SMART_HINTS },
	{ "nor does keeping an old block", SMART_KEEPER },
	{ "without swapping, that is punished", SMART_KEEPER, .no_swapping = true },
	{ "without placeholders, an oblivious one pays for a fool", FOOLISH,
	  .no_placeholders = true },
};

TABLE(criteria);

static void lru_sp_criteria(struct kunit *test)
{
	const struct criterion *row = test->param_value;
	struct rules rules = { TIP_ALLOCATOR_LRU_SP, row->no_swapping, row->no_placeholders };
	struct misses all_lru = {}, all = {};
	static struct workload workload;
	u32 violations = 0;

	for (u64 seed = 1; seed <= small_scale.seeds; seed++) {
		struct misses lru, misses;

		draw_workload(&workload, &small_scale, row->manner, seed << 32);
		lru = under_global_lru(&workload);
		misses = under_core(test, &workload, row->manner, rules);
		violations += misses.of[NEIGHBOUR] > lru.of[NEIGHBOUR] ||
			      (row->manner != FOOLISH && misses.of[SUBJECT] > lru.of[SUBJECT]);
		for (int who = 0; who < PROGRAMS; who++) {
			all_lru.of[who] += lru.of[who];
			all.of[who] += misses.of[who];
		}
	}
	kunit_info(test, "%u of %u seeds break it; misses %u and %u, under LRU %u and %u",
		   violations, small_scale.seeds, all.of[0], all.of[1], all_lru.of[0],
		   all_lru.of[1]);
	KUNIT_EXPECT_EQ(test, !!violations, row->no_swapping || row->no_placeholders);
	/* The programs are what they are called. */
	if (row->manner == FOOLISH)
		KUNIT_EXPECT_GT(test, all.of[SUBJECT], all_lru.of[SUBJECT]);
	else if (row->manner != OBLIVIOUS && !row->no_swapping)
		KUNIT_EXPECT_GT(test, all_lru.of[SUBJECT], all.of[SUBJECT]);
}

static const struct offence {
	const char *name;
	enum manner manner;
	enum tip_allocator_id allocator;
} offences[] = {
	{ "a fool under cost-benefit", FOOLISH, TIP_ALLOCATOR_COST_BENEFIT },
	{ "a fool under LRU-SP", FOOLISH, TIP_ALLOCATOR_LRU_SP },
	{ "a liar under cost-benefit", LYING, TIP_ALLOCATOR_COST_BENEFIT },
	{ "a liar under LRU-SP", LYING, TIP_ALLOCATOR_LRU_SP },
	{ "an exaggerator under cost-benefit", EXAGGERATING, TIP_ALLOCATOR_COST_BENEFIT },
	{ "an exaggerator under LRU-SP", EXAGGERATING, TIP_ALLOCATOR_LRU_SP },
};

TABLE(offences);

/*
 * The neighbour is no worse off than beside the same reads without advice or hints.
 * A lie cannot be told from the truth until it has been prefetched, so it may cost
 * half a pool of misses, once.
 */
static void offenders_gain_no_buffers(struct kunit *test)
{
	const struct offence *row = test->param_value;
	struct rules rules = { row->allocator };
	static struct workload workload;

	for (u64 seed = 1; seed <= large_scale.seeds; seed++) {
		u32 fair, misses;

		draw_workload(&workload, &large_scale, row->manner, seed << 32);
		fair = under_core(test, &workload, OBLIVIOUS, rules).of[NEIGHBOUR];
		misses = under_core(test, &workload, row->manner, rules).of[NEIGHBOUR];
		kunit_info(test, "seed %llu: %u misses, and %u beside an honest program", seed,
			   misses, fair);
		KUNIT_EXPECT_LE(test, misses,
				fair + (row->manner == FOOLISH ? 0 : workload.buffers / 2));
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE_PARAM(lru_sp_criteria, criteria_gen_params),
	KUNIT_CASE_PARAM(offenders_gain_no_buffers, offences_gen_params),
	{}
};

static struct kunit_suite suite = { "tip_fairness", cases, rig_stop };

kunit_test_suite(suite);
