// SPDX-License-Identifier: GPL-2.0
/*
 * A pool without hints leads only while it has credit. A sign gives it some, each read uses
 * some, and what it does better than the kernel would have earns more. That leaves it time to
 * learn a loop, in which it could do much harm. So it also keeps a score of its gains and
 * losses alone, in blocks, and stands back as soon as that has lost a small stake.
 */
#include <linux/hash.h>

#include "pool.h"

/* Reads. A stride is confirmed within four, and other reads may come between. */
#define STRIDE_TRIAL		64
/* The longest loop that the history follows is four pools: one pass to learn, and one to gain. */
#define REFAULT_TRIAL_IN_POOLS	8
/* Trials that always fail then take under 2% of the reads. */
#define MAX_FAILURES		6

/* What a trial may lose: a few segments, as LRU's hits are known no better, or a few misses. */
#define STAKE_SHARE		16
#define MIN_STAKE		(4 * TIP_KERNEL_WINDOW)
/* Strides pay from their first guesses, and have nothing to learn. */
#define STRIDE_STAKE		(2 * TIP_KERNEL_WINDOW)
/* Old gains excuse no more than so many stakes of new losses. */
#define MAX_STAKES_WON		8
/* Where a file is mostly cached, reading around a fault fetches no more than this part of a window. */
#define SPARED_SHARE		4
/* Of a pool's worth of windows, the kernel would surely have kept the last quarter. */
#define WINDOWS_SHARE		4

static s32 stake_of(const struct tip_pool *pool)
{
	if (pool->trial.sign == TIP_SIGN_STRIDE && pool->trial.credit[TIP_SIGN_REFAULT] <= 0)
		return STRIDE_STAKE;
	return max(pool->limit / STAKE_SHARE, MIN_STAKE);
}

static bool has_lost_stake(const struct tip_pool *pool)
{
	return pool->trial.score <= -stake_of(pool);
}

static void score(struct tip_pool *pool, s32 blocks)
{
	pool->trial.score = clamp(pool->trial.score + blocks, -2 * stake_of(pool),
				  MAX_STAKES_WON * stake_of(pool));
}

/* In the time of one miss, the kernel's readahead would fetch up to a window. */
static u32 worth_of_a_miss(const struct tip_times *times)
{
	return clamp_t(u64, div64_u64(times->disk, times->driver), 1, TIP_KERNEL_WINDOW);
}

static s64 length_of(const struct tip_pool *pool, enum tip_sign sign)
{
	return sign == TIP_SIGN_STRIDE ? STRIDE_TRIAL : (s64)REFAULT_TRIAL_IN_POOLS * pool->limit;
}

/* No more is saved up than a trial is long, so that a change of pattern is soon noticed. */
static void earn(struct tip_pool *pool, enum tip_sign sign, s64 gain)
{
	struct tip_trial *trial = &pool->trial;

	trial->credit[sign] = min(max_t(s64, trial->credit[sign], 0) + gain, length_of(pool, sign));
	if (sign == trial->sign)
		trial->balance += gain;
}

/**
 * tip_trial_guessed_stride() - credit a read whose guess the kernel would not have made
 * @pool: the pool
 * @times: of its device
 * @misses: of %TIP_KERNEL_WINDOW such reads, how many the kernel would miss
 */
void tip_trial_guessed_stride(struct tip_pool *pool, const struct tip_times *times, u32 misses)
{
	earn(pool, TIP_SIGN_STRIDE,
	     min_t(u64, div64_u64(times->disk, times->driver + 1), STRIDE_TRIAL));
	score(pool, worth_of_a_miss(times) * misses / TIP_KERNEL_WINDOW);
}

/* Without hints, only a history that has come true makes a stream track buffers. */
static bool has_found_a_loop(const struct tip_pool *pool)
{
	return pool->trial.sign == TIP_SIGN_REFAULT && !list_empty(&pool->suppliers);
}

/**
 * tip_trial_wasted() - debit guesses that are sold unread
 * @pool: the pool
 * @device: that they came from
 * @blocks: how many
 *
 * What the kernel reclaims unread, it would have taken from its own readahead too. A loop over
 * part of a file wastes one window, past its end, before it can gain. That alone may exceed the
 * stake, so it is excused once.
 */
void tip_trial_wasted(struct tip_pool *pool, const struct tip_device *device, u32 blocks)
{
	u32 window = min(device->max_readahead, tip_widest_guess_window(pool));

	if (has_found_a_loop(pool) && pool->trial.excused < window)
		pool->trial.excused += blocks;
	else
		score(pool, -(s32)blocks);
}

/**
 * tip_trial_compare_with_lru() - credit a hit that LRU would have missed, or debit the opposite
 * @pool: the pool
 * @queue: that knows the blocks
 * @segment: their depth in it
 * @blocks: how many were cached; negative for ghosts
 *
 * In one list, the other queues' blocks would lie between this one's, as often as they are read.
 */
void tip_trial_compare_with_lru(struct tip_pool *pool, const struct tip_queue *queue, u32 segment,
				s32 blocks)
{
	u64 all = tip_class_entries(pool), room = max(pool->limit, pool->potential);
	bool lru_misses = (u64)segment * pool->segment_size * all > room * queue->entries;

	if (lru_misses != (blocks > 0))
		return;
	earn(pool, TIP_SIGN_REFAULT, blocks * TIP_WORTH_OF_A_BLOCK);
	score(pool, blocks);
}

/**
 * tip_trial_hit_unknown() - credit a hit on blocks that were cached before the pool led
 * @pool: the pool
 * @blocks: how many
 *
 * Once a memory's worth has been read since, LRU would have lost them. They take room from the
 * pool, and its ghosts are debited for that.
 */
void tip_trial_hit_unknown(struct tip_pool *pool, u32 blocks)
{
	if (tip_class_entries(pool) > pool->potential)
		tip_trial_compare_with_lru(pool, &pool->queues[TIP_QUEUE_SMALL], TIP_SEGMENTS, blocks);
}

/**
 * tip_trial_run_misses() - debit a miss in a forward run, which the kernel would read ahead too
 * @pool: the pool
 * @times: of its device
 *
 * It counts half: where a file has more runs than can be followed, the kernel misses as well.
 */
void tip_trial_run_misses(struct tip_pool *pool, const struct tip_times *times)
{
	score(pool, -(s32)worth_of_a_miss(times) / 2);
}

static u32 tag_of(const struct tip_file *file, u32 half_window)
{
	return (file->id + half_window) * GOLDEN_RATIO_32;
}

static u32 *slot_of(struct tip_pool *pool, u32 tag, u32 half)
{
	u32 slots = clamp_t(u32, pool->limit / WINDOWS_SHARE / half, 1, TIP_GHOST_WINDOWS);

	return &pool->ghost_windows[(u64)tag * slots >> 32];
}

/**
 * tip_trial_fault_waits() - debit a fault that the kernel would have served by reading around
 * @pool: the pool
 * @file: the file
 * @block: for which a request must be made or awaited
 * @around: as in &struct tip_access; the larger the kernel's windows, the fewer it keeps
 *
 * If it would not have, it would read around this one.
 */
void tip_trial_fault_waits(struct tip_pool *pool, const struct tip_file *file, u32 block,
			   u32 around)
{
	u32 half = max(min(around, pool->limit), TIP_KERNEL_WINDOW) / 2;
	u32 tag = tag_of(file, block / half);

	if (*slot_of(pool, tag, half) == tag) {
		pool->trial.around = 0;
		score(pool, -(s32)worth_of_a_miss(&file->device->times));
		return;
	}
	pool->trial.around = 2 * half;
	tag = tag_of(file, (block - half / 2) / half);
	*slot_of(pool, tag, half) = tag;
	tag = tag_of(file, (block + half / 2) / half);
	*slot_of(pool, tag, half) = tag;
}

/**
 * tip_trial_spares_read_around() - choose whether a fault is to read just its own block
 * @pool: whose memory is full
 *
 * A pool that has hints cannot stand back, so it leaves such faults to the kernel while it is
 * behind. They mend its score slowly, so that it tries again.
 *
 * Return: true if so.
 */
bool tip_trial_spares_read_around(struct tip_pool *pool)
{
	if (has_lost_stake(pool)) {
		score(pool, 1);
		return false;
	}
	earn(pool, TIP_SIGN_REFAULT, TIP_WORTH_OF_A_BLOCK);
	score(pool, max(pool->trial.around, TIP_KERNEL_WINDOW) / SPARED_SHARE);
	return true;
}

/**
 * tip_trial_begin() - give a pool the credit to show what it can do
 * @pool: the pool
 * @sign: from tip_signs_see()
 */
void tip_trial_begin(struct tip_pool *pool, enum tip_sign sign)
{
	pool->trial = (struct tip_trial) { .sign = sign };
	pool->trial.credit[sign] = length_of(pool, sign);
	/* With the values of an empty pool, its first guesses would be its first victims. */
	tip_pool_revalue(pool);
}

/**
 * tip_trial_is_over() - ask whether a pool without hints should stand back
 * @pool: the pool
 *
 * Return: true if so.
 */
bool tip_trial_is_over(const struct tip_pool *pool)
{
	const s64 *credit = pool->trial.credit;

	return has_lost_stake(pool) || (credit[TIP_SIGN_STRIDE] <= 0 && credit[TIP_SIGN_REFAULT] <= 0);
}

/**
 * tip_trial_end() - judge the trial, if there was one, as a pool stands back
 * @pool: the pool
 * @signs: a sign that has misled is ignored for a while, twice as long each time
 */
void tip_trial_end(struct tip_pool *pool, struct tip_signs *signs)
{
	bool has_gained = pool->trial.balance >= 0 && !has_lost_stake(pool);
	enum tip_sign sign = pool->trial.sign;

	pool->trial = (struct tip_trial) { .sign = TIP_NO_SIGN };
	if (sign == TIP_NO_SIGN)
		return;
	if (has_gained) {
		signs->failures[sign] = 0;
		return;
	}
	signs->failures[sign] = min(signs->failures[sign] + 1, MAX_FAILURES);
	signs->rest[sign] = length_of(pool, sign) << signs->failures[sign];
}
