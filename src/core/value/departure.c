// SPDX-License-Identifier: GPL-2.0
/* How blocks leave the books: sold, or taken by somebody else. And how a victim comes back. */
#include "trackers.h"

/* What is still dirty or busy after three rests will be so for long. */
#define MAX_EVICTION_ATTEMPTS	3

static struct tip_buf part_of(const struct tip_buf *buf, u32 first, u32 count)
{
	struct tip_buf part = *buf;

	part.index = first;
	part.count = count;
	return part;
}

static void turn_to_ghosts(struct tip_pool *pool, struct tip_buf *buf, const struct tip_buf *part)
{
	if (buf->prefetched)
		tip_stream_of(buf->step)->stats.wasted += part->count;
	if (buf->queue == TIP_QUEUE_GUESSED)
		tip_guesses_wasted(pool, part->count);
	if (buf->queue != TIP_QUEUE_NONE) {
		tip_ghosts_fit(&pool->ghosts, pool->books.memory, pool->limit);
		tip_ghost_add(&pool->ghosts, part);
	}
	tip_buf_drop(pool, buf, part->index, part->count);
}

/* All of @buf, or @count blocks at either end. */
void tip_buf_evict(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 count)
{
	struct tip_buf part = part_of(buf, first, count);

	tip_plan_evict(&pool->books, &(struct tip_victim) {
		buf->file, first, count, buf->attempts, buf->faulted
	});
	if (buf->queue == TIP_QUEUE_GUESSED)
		tip_trial_wasted(pool, buf->file->device, count);
	turn_to_ghosts(pool, buf, &part);
}

/* Without memory to split @buf, the blocks after @end are left to the kernel. */
static void lose(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 end)
{
	struct tip_buf part;

	if (first > buf->index && end < tip_buf_end(buf) && !tip_buf_split(pool, buf, end))
		end = tip_buf_end(buf);
	if (buf->prefetched)
		tip_stream_of(buf->step)->lost_prefetch = true;
	part = part_of(buf, first, end - first);
	turn_to_ghosts(pool, buf, &part);
}

/*
 * Somebody else may have taken blocks of @buf from @first to @end. Strike those that
 * have gone, and return their number. A walk of the table may go on afterwards.
 */
static u32 strike_lost(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 end)
{
	u32 lost = 0, gone;

	first = max(first, buf->index);
	/* Backwards, so that @buf keeps what is yet to be looked at. */
	for (end = min(end, tip_buf_end(buf)); end > first; end = max(gone, 1U) - 1) {
		for (gone = end; gone > first && !tip_host_cached(buf->file, gone - 1); gone--)
			;
		if (gone < end)
			lose(pool, buf, gone, end);
		lost += end - gone;
	}
	return lost;
}

/**
 * tip_pool_strike_lost() - strike those blocks of a range that somebody else has taken
 * @pool: the pool
 * @file: the file
 * @first: the first block
 * @end: the block after the last
 *
 * Return: their number.
 */
u32 tip_pool_strike_lost(struct tip_pool *pool, struct tip_file *file, u32 first, u32 end)
{
	struct tip_buf *buf;
	u32 lost = 0, next;

	for (; (buf = tip_buf_next(&pool->books, file, first, end)); first = next) {
		next = tip_buf_end(buf);
		lost += strike_lost(pool, buf, first, end);
	}
	return lost;
}

/**
 * tip_pool_audit() - check every block against the cache, which takes a while
 * @pool: the pool
 * @unread_too: all that was fetched ahead has been submitted
 *
 * Return: how many were struck.
 */
u32 tip_pool_audit(struct tip_pool *pool, bool unread_too)
{
	struct tip_table *bufs = &pool->books.bufs;
	struct tip_node *node, *next;
	u32 i, lost = 0;

	for (i = 0; i < tip_table_buckets(bufs); i++) {
		for (node = bufs->buckets[i]; node; node = next) {
			struct tip_buf *buf = container_of(node, struct tip_buf, node);

			next = node->next;
			if (unread_too || !tip_buf_is_unread(buf))
				lost += strike_lost(pool, buf, 0, U32_MAX);
		}
		cond_resched();
	}
	return lost;
}

/**
 * tip_pool_survived() - report a victim that could not go: it was dirty, locked or in use
 * @pool: the pool
 * @file: the file
 * @index: the block
 * @attempts: that have failed
 * @faulted: as in its &struct tip_victim
 *
 * The orphan estimator offers it again after a rest, and in the end leaves it to the kernel.
 */
void tip_pool_survived(struct tip_pool *pool, struct tip_file *file, u32 index, u32 attempts,
		       bool faulted)
{
	struct tip_buf *buf;

	if (attempts > MAX_EVICTION_ATTEMPTS || tip_buf_find(&pool->books, file, index))
		return;
	buf = tip_buf_add(&pool->books, file, index, 1);
	if (!buf)
		return;
	buf->attempts = attempts;
	buf->faulted = faulted;
	buf->tracker = TIP_BY_ORPHANS;
	list_add_tail(&buf->link, &pool->orphans);
	pool->nr_orphans++;
}
