// SPDX-License-Identifier: GPL-2.0
/* Blocks that are fetched without a hint. They bid for buffers like hints. */
#include "guesses.h"

/* Whether the reader comes to @buf before the blocks of @bid, in either direction. */
static bool is_on_the_way(const struct tip_bid *bid, const struct tip_buf *buf)
{
	return buf->file == bid->file && buf->index >= min(bid->reader, bid->index) &&
	       buf->index <= max(bid->reader, bid->index);
}

static bool guess_outbids(const struct tip_bid *bid, const struct tip_offer *offer)
{
	/* Guesses that are still live displace each other only to keep a reader going. */
	if (offer->buf->queue == TIP_QUEUE_GUESSED && offer->value >= TIP_FLOOR_GUESSED)
		return bid->distance < 2 * TIP_CLUSTER && !is_on_the_way(bid, offer->buf);
	return bid->value > offer->value;
}

/* Returns how many of @bid's blocks it has booked. */
static u32 add_guesses(struct tip_pool *pool, struct tip_access *access, const struct tip_bid *bid)
{
	u32 won = tip_buy(pool, bid);
	struct tip_buf *buf = won ? tip_buf_add(&pool->books, bid->file, bid->index, won) : NULL;

	if (!buf)
		return 0;
	tip_queue_enter(pool, buf, TIP_QUEUE_GUESSED);
	tip_queue_track(pool, buf);
	tip_owner_use(pool, buf, access->stream, false);
	pool->guesses_made += won;
	pool->fetched += won;
	if (access->stream)
		access->stream->stats.guessed += won;
	return won;
}

static void issue(struct tip_pool *pool, struct tip_access *access, struct tip_fetch *fetch)
{
	if (!fetch->count)
		return;
	/* The reader is about to fetch the block before, so make it one request. */
	if (fetch->first == access->first + access->count &&
	    test_bit(access->count - 1, access->absent))
		access->extra = fetch->count;
	else
		tip_plan_fetch(&pool->books.plan, fetch);
	fetch->count = 0;
}

/* Fetch what is missing of @guess, for the reader of @access. Returns how far it got. */
u32 tip_guess(struct tip_pool *pool, struct tip_access *access, const struct tip_guess *guess)
{
	const struct tip_device *device = access->file->device;
	u32 end = guess->first + guess->count, stop = 0, won;
	struct tip_fetch fetch = { .file = access->file };
	struct tip_bid bid = {
		.file = access->file,
		.outbids = guess_outbids,
		.distance = guess->distance,
		.reader = access->first,
	};

	if (access->flags & TIP_ACCESS_CONGESTED)
		return 0;
	bid.value = tip_prefetch_benefit(&device->times, U64_MAX, guess->distance) * TIP_RATE_ONE +
		    TIP_FLOOR_HINTED;
	fetch.needed_at = access->now +
			  guess->distance * (device->times.hit + device->times.driver);
	for (bid.index = guess->first; bid.index < end; bid.index += won) {
		if (stop <= bid.index)
			stop = tip_missing_until(&pool->books, bid.file, bid.index,
						 min(end, bid.index + device->max_request));
		if (stop == bid.index) {
			issue(pool, access, &fetch);
			won = 1;
			continue;
		}
		if (pool->books.plan.nr_fetches == TIP_PLAN_FETCHES)
			break;
		bid.count = min(tip_entry_length(pool, access->stream, bid.index, stop),
				device->max_request - fetch.count);
		won = add_guesses(pool, access, &bid);
		if (!won)
			break;
		if (!fetch.count)
			fetch.first = bid.index;
		fetch.count += won;
		if (fetch.count == device->max_request)
			issue(pool, access, &fetch);
	}
	issue(pool, access, &fetch);
	return bid.index - guess->first;
}
