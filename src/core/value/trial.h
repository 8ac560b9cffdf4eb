/* SPDX-License-Identifier: GPL-2.0 */
/* What a pool has gained over the kernel, against the reads that it has had to follow. */
#ifndef TIP_VALUE_TRIAL_H
#define TIP_VALUE_TRIAL_H

#include "core/signs.h"

/* A block that is saved pays for following so many. LRU's hits are known only to a few percent. */
#define TIP_WORTH_OF_A_BLOCK	8

/* Blocks: what the kernel reads ahead or around by default. */
#define TIP_KERNEL_WINDOW	32U
/* Halves of such windows that a pool remembers: those of about a hundred runs of faults. */
#define TIP_GHOST_WINDOWS	256

/* Guarded by the pool's lock. A stride's trial is counted in reads, and a refault's in blocks. */
struct tip_trial {
	s64 credit[TIP_NO_SIGN];
	s64 balance;		/* of @sign's gains and costs, since it began */
	s32 score;		/* blocks by which it is ahead of the kernel */
	u32 excused;		/* wasted blocks that @score leaves out */
	u32 around;		/* blocks that it would have read for the last fault that waited */
	enum tip_sign sign;	/* that began it */
};

struct tip_device;
struct tip_file;
struct tip_queue;
struct tip_times;

void tip_trial_guessed_stride(struct tip_pool *pool, const struct tip_times *times, u32 misses);
void tip_trial_wasted(struct tip_pool *pool, const struct tip_device *device, u32 blocks);
void tip_trial_hit_unknown(struct tip_pool *pool, u32 blocks);
void tip_trial_run_misses(struct tip_pool *pool, const struct tip_times *times);
void tip_trial_fault_waits(struct tip_pool *pool, const struct tip_file *file, u32 block,
			   u32 around);
void tip_trial_compare_with_lru(struct tip_pool *pool, const struct tip_queue *queue, u32 segment,
				s32 blocks);

static inline u32 tip_sign_weight(enum tip_sign sign, u32 blocks)
{
	return sign == TIP_SIGN_STRIDE ? 1 : blocks;
}

/* For each read that the core is told of. */
static inline void tip_trial_spend(struct tip_trial *trial, u32 blocks)
{
	trial->credit[TIP_SIGN_STRIDE] -= tip_sign_weight(TIP_SIGN_STRIDE, blocks);
	trial->credit[TIP_SIGN_REFAULT] -= tip_sign_weight(TIP_SIGN_REFAULT, blocks);
	trial->balance -= tip_sign_weight(trial->sign, blocks);
}

#endif
