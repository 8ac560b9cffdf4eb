// SPDX-License-Identifier: GPL-2.0
/* Where buffers go when their reader or their hint is done with them, and how they leave. */
#include "core.h"

#define MAX_EVICTION_ATTEMPTS	3

/* Returns how many prefetched blocks no hint wants any more. */
static u32 place_under(struct tip_pool *pool, struct tip_buf *buf, struct tip_step *step)
{
	u32 wasted = buf->prefetched ? buf->count : 0;

	if (step && tip_stream_track(step, buf))
		return 0;
	if (buf->queue == TIP_QUEUE_NONE) {
		/* It was here before the hint, so it may be another program's hot data. */
		if (buf->adopted) {
			tip_buf_forget(pool, buf);
			return wasted;
		}
		tip_queue_enter(pool, buf, TIP_QUEUE_LEFTOVER);
	}
	buf->prefetched = false;
	tip_queue_track(pool, buf);
	return wasted;
}

/*
 * Find the blocks of an untracked entry trackers, which need not be those that value
 * them most. Returns how many of them were prefetched in vain.
 */
u32 tip_buf_place(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_buf *rest;
	u32 wasted = 0;

	for (; buf; buf = rest) {
		u32 end = tip_buf_end(buf);
		struct tip_step *step = buf->queue == TIP_QUEUE_NONE ? tip_any_claim(buf, &end) : NULL;

		rest = end < tip_buf_end(buf) ? tip_buf_split(pool, buf, end) : NULL;
		wasted += place_under(pool, buf, step);
	}
	return wasted;
}

void tip_release_held(struct tip_pool *pool, u32 keep)
{
	while (pool->nr_held > keep) {
		struct tip_buf *buf = list_first_entry(&pool->held, struct tip_buf, link);

		tip_buf_untrack(pool, buf);
		tip_buf_place(pool, buf);
	}
}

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
		buf->step->name->stream->stats.wasted += part->count;
	if (buf->queue == TIP_QUEUE_GUESSED)
		tip_guesses_wasted(pool, part->count);
	if (buf->queue != TIP_QUEUE_NONE)
		tip_ghost_add(pool, part);
	tip_buf_drop(pool, buf, part->index, part->count);
}

/* All of @buf, or @count blocks at either end. */
void tip_buf_evict(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 count)
{
	struct tip_buf part = part_of(buf, first, count);

	tip_plan_evict(pool, &(struct tip_victim) {
		buf->file, first, count, buf->attempts, buf->faulted
	});
	turn_to_ghosts(pool, buf, &part);
}

/* Without memory to split @buf, the blocks after @end are left to the kernel. */
static void lose(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 end)
{
	struct tip_buf part;

	if (first > buf->index && end < tip_buf_end(buf) && !tip_buf_split(pool, buf, end))
		end = tip_buf_end(buf);
	if (buf->prefetched)
		buf->step->name->stream->prefetcher.round.lost = true;
	part = part_of(buf, first, end - first);
	turn_to_ghosts(pool, buf, &part);
}

/*
 * Somebody else may have taken blocks of @buf from @first to @end. Strike those that
 * have gone, and return their number. A walk of the table may go on afterwards.
 */
u32 tip_pool_strike_lost(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 end)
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

/*
 * A victim could not go yet: it was dirty, locked or in use. The orphan
 * estimator offers it again after a rest, and in the end leaves it to the kernel.
 */
void tip_pool_survived(struct tip_pool *pool, struct tip_file *file, u32 index, u32 attempts,
		       bool faulted)
{
	struct tip_buf *buf;

	if (attempts > MAX_EVICTION_ATTEMPTS || tip_buf_find(pool, file, index))
		return;
	buf = tip_buf_add(pool, file, index, 1);
	if (!buf)
		return;
	buf->attempts = attempts;
	buf->faulted = faulted;
	buf->tracker = TIP_BY_ORPHANS;
	list_add_tail(&buf->link, &pool->orphans);
	pool->nr_orphans++;
}
