// SPDX-License-Identifier: GPL-2.0
/* How guesses fare, which bounds how many are made. Many runs could otherwise thrash a pool. */
#include "pool.h"

/**
 * tip_guesses_used() - widen the window of guesses
 * @pool: the pool
 * @count: the guessed blocks that have been read
 */
void tip_guesses_used(struct tip_pool *pool, u32 count)
{
	pool->guesses_used += count;
	pool->guess_window = min(pool->guess_window + count, TIP_MAX_BUFFERS);
}

/* Halve the window, once for each window's worth that is evicted unread. */
void tip_guesses_wasted(struct tip_pool *pool, u32 count)
{
	u32 window = min(pool->guess_window, tip_widest_guess_window(pool));

	if (pool->guesses_to_forgive >= count) {
		pool->guesses_to_forgive -= count;
		return;
	}
	pool->guess_window = max(window / 2, 2U * TIP_CLUSTER);
	pool->guesses_to_forgive = window;
}
