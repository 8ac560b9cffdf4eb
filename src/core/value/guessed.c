// SPDX-License-Identifier: GPL-2.0
/* How guesses fare, which bounds how many are made. */
#include "trackers.h"

void tip_guesses_used(struct tip_pool *pool, u32 count)
{
	pool->guesses.used += count;
	pool->guesses.window = min(pool->guesses.window + count, TIP_MAX_BUFFERS);
}

/* Halve the window, once for each window's worth that is evicted unread. */
void tip_guesses_wasted(struct tip_pool *pool, u32 count)
{
	u32 window = min(pool->guesses.window, pool->limit / 8);

	if (pool->guesses.to_forgive >= count) {
		pool->guesses.to_forgive -= count;
		return;
	}
	pool->guesses.window = max(window / 2, 2U * TIP_CLUSTER);
	pool->guesses.to_forgive = window;
}

static void sweep_guess(struct tip_pool *pool, struct tip_buf *buf)
{
	buf->overdue = !buf->overdue;
	if (buf->overdue)
		return;
	tip_buf_untrack(pool, buf);
	tip_queue_leave(&pool->queues[TIP_QUEUE_GUESSED], buf->epoch, buf->count);
	tip_queue_enter(pool, buf, TIP_QUEUE_LEFTOVER);
	tip_queue_track(pool, buf);
}

/* Call now and then. A guess that stays unread for a pool's worth of accesses was wrong. */
void tip_guesses_sweep(struct tip_pool *pool)
{
	struct tip_queue *queue = &pool->queues[TIP_QUEUE_GUESSED];
	struct tip_buf *buf, *next;
	u32 i;

	if (pool->accesses - pool->guesses.swept < pool->limit)
		return;
	pool->guesses.swept = pool->accesses;
	for (i = 0; i < queue->nr_epochs; i++)
		list_for_each_entry_safe(buf, next, &queue->epochs[i].tracked, link)
			sweep_guess(pool, buf);
}
