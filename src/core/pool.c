// SPDX-License-Identifier: GPL-2.0
/* A pool's size, its clock, and the sale of its buffers. */
#include "core.h"

#define MIN_SEGMENT		100
#define LARGE_FILE		(512 * 1024 / TIP_BLOCK_SIZE)
#define MIN_ALLOWANCE		128U
/* A measured size moves by this much as the kernel charges memory in batches. */
#define SIZE_JITTER		72U
#define MAX_HOLD		512U
#define TRIM_BUDGET		1024

/* Periods, in accesses. */
#define ORPHAN_REST		128
#define MIN_REVALUE		256U
#define MAX_REVALUE		4096U
#define RATE_HALF_LIFE		2048
#define MIN_HIT_HALF_LIFE	4096U

static void revalue(struct tip_pool *pool)
{
	int id;

	for (id = 0; id < TIP_QUEUES; id++)
		tip_queue_revalue(pool, id);
	pool->since_valued = 0;
}

void tip_pool_init(struct tip_pool *pool, enum tip_allocator_id allocator)
{
	static const struct tip_config guesses = { .flags = TIP_CONFIG_NO_CLUSTER };
	int id;

	memset(pool, 0, sizeof(*pool));
	pool->allocator = allocator == TIP_ALLOCATOR_LRU_SP ? &tip_lru_sp : &tip_cost_benefit;
	pool->large_file = LARGE_FILE;
	pool->segment_size = MIN_SEGMENT;
	pool->guess_window = TIP_MAX_BUFFERS;
	INIT_LIST_HEAD(&pool->streams);
	INIT_LIST_HEAD(&pool->suppliers);
	tip_buffers_init(pool);
	tip_owners_init(&pool->owners);
	for (id = 0; id < TIP_QUEUES; id++)
		tip_queue_init(&pool->queues[id]);
	revalue(pool);
	tip_stream_init(&pool->history, &guesses);
	tip_stream_join(&pool->history, pool);
	tip_matcher_reset(&pool->history, false);
}

/* Its streams have left. The blocks stay where they are. Take the plan once more. */
void tip_pool_empty(struct tip_pool *pool)
{
	struct tip_table *bufs = &pool->bufs;
	u32 i;

	tip_stream_cancel(&pool->history);
	tip_stream_leave(&pool->history);
	tip_forget_faulted_files(pool);
	for (i = 0; i < tip_table_buckets(bufs); i++) {
		while (bufs->buckets[i])
			tip_buf_forget(pool, container_of(bufs->buckets[i], struct tip_buf, node));
		cond_resched();
	}
}

void tip_pool_destroy(struct tip_pool *pool)
{
	tip_host_free(pool->plan.victims);
	tip_table_destroy(&pool->bufs);
	tip_owners_destroy(&pool->owners);
	tip_host_free(pool->ghosts.slots);
}

/*
 * @size is the room that the pool has. @limit adds what it could win from pages
 * that it has never seen, which rank above worthless buffers and below the rest.
 */
void tip_pool_resize(struct tip_pool *pool, u32 size, u32 limit)
{
	u32 segment;

	pool->limit = clamp(limit, 1U, TIP_MAX_BUFFERS);
	pool->size = min(size, pool->limit);
	pool->hold = min(pool->limit / 128, MAX_HOLD);
	/* The segments span twice the pool. Changing them blurs the hit counts. */
	segment = max_t(u32, pool->limit / (TIP_SEGMENTS / 2), MIN_SEGMENT);
	if (segment > pool->segment_size + pool->segment_size / 4 ||
	    segment < pool->segment_size - pool->segment_size / 4)
		pool->segment_size = segment;
}

/* What one stream may prefetch. It takes little from what may be somebody's working set. */
u32 tip_pool_allowance(const struct tip_pool *pool)
{
	u32 unhinted = pool->queues[TIP_QUEUE_SMALL].tracked + pool->queues[TIP_QUEUE_LARGE].tracked;
	u32 spare = pool->size - min(pool->size, unhinted);
	u32 least = max3(pool->size / 4, pool->limit / 32, clamp(pool->limit / 2, 1U, MIN_ALLOWANCE));

	return max(spare - min(spare, max(spare / 8, SIZE_JITTER)), least);
}

/* A stream gives up the blocks that it will read last, and a queue the oldest. */
static void sell(struct tip_pool *pool, const struct tip_offer *offer, u32 count)
{
	struct tip_buf *buf = offer->buf;

	if (offer->spared)
		tip_owner_commit(pool, offer);
	if (offer->step) {
		struct tip_stream *seller = offer->step->name->stream;

		seller->nearest_sold = min(seller->nearest_sold,
					   tip_position(offer->step, tip_buf_end(buf) - count));
	}
	tip_buf_evict(pool, buf, offer->step ? tip_buf_end(buf) - count : buf->index, count);
}

/* True if even the first and the last of @count blocks are worth the dearest that would go. */
static bool outbids_for_all(const struct tip_bid *bid, const struct tip_offer *offer, u32 count)
{
	struct tip_offer dearest = *offer;
	struct tip_bid last = *bid;

	last.index += count - 1;
	last.distance += count - 1;
	if (offer->step) {
		dearest.block -= count - 1;
		dearest.value = tip_hint_value(offer->step, dearest.block);
	}
	return bid->outbids(&last, &dearest) && bid->outbids(bid, &dearest);
}

/* Room for some of @bid's blocks, were @taken buffers in use. */
static u32 make_room(struct tip_pool *pool, const struct tip_bid *bid, u32 taken)
{
	u32 below_limit = min(pool->limit - min(pool->limit, taken), bid->count), count;
	struct tip_offer offer;

	if (taken < pool->size)
		return min(pool->size - taken, bid->count);
	if (!tip_placeholder_offer(pool, bid, &offer) &&
	    !pool->allocator->offer(pool, bid->count, &offer))
		return bid->outbids ? below_limit : bid->count;
	if (offer.value != TIP_WORTHLESS && below_limit)
		return below_limit;
	count = min_t(u32, offer.buf->count, bid->count);
	if (offer.value != TIP_WORTHLESS && bid->outbids &&
	    (count == 1 || !outbids_for_all(bid, &offer, count))) {
		if (!bid->outbids(bid, &offer))
			return 0;
		count = 1;
	}
	sell(pool, &offer, count);
	return count;
}

/* Make room for as many of @bid's blocks as are worth the cheapest. The caller adds them. */
u32 tip_buy(struct tip_pool *pool, const struct tip_bid *bid)
{
	struct tip_bid rest = *bid;
	u32 won = 0, count;

	while (rest.count && (count = make_room(pool, &rest, tip_pool_resident(pool) + won))) {
		won += count;
		rest.index += count;
		rest.count -= count;
		rest.distance += count;
	}
	return won;
}

/* Evict what no longer fits. True if there is more to do. */
bool tip_pool_trim(struct tip_pool *pool)
{
	struct tip_offer offer;
	u32 keep, count;
	int budget;

	for (budget = TRIM_BUDGET; budget > 0; budget -= count) {
		if (tip_pool_resident(pool) <= pool->size ||
		    !pool->allocator->offer(pool, tip_pool_resident(pool) - pool->size, &offer))
			return false;
		keep = offer.value == TIP_WORTHLESS ? pool->size : pool->limit;
		if (tip_pool_resident(pool) <= keep)
			return false;
		count = min_t(u32, offer.buf->count, tip_pool_resident(pool) - keep);
		sell(pool, &offer, count);
	}
	return true;
}

/* Time has passed, perhaps without accesses, so the orphans have rested. */
void tip_pool_idle(struct tip_pool *pool)
{
	list_splice_tail_init(&pool->orphans, &pool->ripe_orphans);
}

static void age_rates(struct tip_pool *pool)
{
	struct tip_stream *stream;
	int id;

	for (id = 0; id < TIP_QUEUES; id++)
		pool->queues[id].recent_entries /= 2;
	tip_history_age(pool);
	list_for_each_entry(stream, &pool->streams, link)
		stream->recent_accesses /= 2;
	pool->recent_accesses /= 2;
	pool->guesses_made /= 2;
	pool->guesses_used /= 2;
}

static noinline void do_periodic_work(struct tip_pool *pool)
{
	int id;

	pool->since_ripened = 0;
	tip_pool_idle(pool);
	tip_guesses_sweep(pool);
	if (pool->recent_accesses >= 2 * RATE_HALF_LIFE)
		age_rates(pool);
	if (pool->aged_accesses / 2 >= max(4 * pool->limit, MIN_HIT_HALF_LIFE)) {
		for (id = 0; id < TIP_QUEUES; id++)
			tip_queue_age(&pool->queues[id]);
		pool->aged_accesses /= 2;
	}
	/* Until the pool is nearly full, nobody asks what a buffer is worth. */
	if (pool->since_valued >= clamp(pool->segment_size, MIN_REVALUE, MAX_REVALUE) &&
	    tip_pool_resident(pool) >= pool->size / 2)
		revalue(pool);
}

/* The estimators' clock counts accesses, as their values do. */
void tip_pool_tick(struct tip_pool *pool, u32 accesses)
{
	pool->accesses += accesses;
	pool->aged_accesses += accesses;
	pool->recent_accesses += accesses;
	pool->since_valued += accesses;
	pool->since_ripened += accesses;
	if (pool->since_ripened >= ORPHAN_REST)
		do_periodic_work(pool);
}

/* Fills in what the core knows; the host adds its own memory to metadata_bytes. */
void tip_pool_report(const struct tip_pool *pool, struct tip_pool_stats *stats)
{
	const struct tip_stream *stream;

	stats->allocator = pool->allocator->id;
	stats->capacity = pool->limit;
	stats->resident = tip_pool_resident(pool);
	stats->leftover = pool->queues[TIP_QUEUE_LEFTOVER].tracked;
	stats->small = pool->queues[TIP_QUEUE_SMALL].tracked;
	stats->large = pool->queues[TIP_QUEUE_LARGE].tracked;
	stats->guessed = pool->queues[TIP_QUEUE_GUESSED].tracked;
	stats->orphans = pool->nr_orphans;
	stats->accesses = pool->accesses;
	stats->fetched = pool->fetched;
	stats->metadata_bytes = pool->bufs.count * sizeof(struct tip_buf) +
				tip_table_buckets(&pool->bufs) * sizeof(struct tip_node *) +
				pool->plan.victim_capacity * sizeof(struct tip_victim) +
				tip_ghost_bytes(&pool->ghosts) + tip_owners_bytes(&pool->owners);
	stats->hinted = 0;
	stats->streams = 0;
	list_for_each_entry(stream, &pool->streams, link) {
		stats->hinted += stream->tracked;
		stats->metadata_bytes += stream->heap_capacity * sizeof(*stream->heap);
		stats->streams += stream != &pool->history;
	}
	stats->curve_step = pool->segment_size;
	tip_queue_curve(pool, stats->curve);
}
