// SPDX-License-Identifier: GPL-2.0
/*
 * The prefetcher walks the sequence ahead of the reader, and bids for a buffer
 * for each missing block. Its timing says how far to walk, and what to bid.
 */
#include <linux/sort.h>

#include "core.h"

/* Blocks looked at in one call, which holds the pool's lock. */
#define BLOCK_BUDGET		4096
#define MAX_FILES_APART		4
#define MIN_LEAD		128
#define PROBE_INTERVAL_NS	100000000

struct walk {
	struct tip_stream *stream;
	struct tip_walk_limits limits;
	u64 now;
	int budget;
	u32 room;		/* for requests */
	const struct tip_file *being_read;
};

/* The position up to which the prefetcher has dealt with the sequence. */
u64 tip_frontier(const struct tip_stream *stream)
{
	const struct tip_step *step = stream->prefetcher.step;

	if (!step)
		return stream->tail + stream->size_correction;
	return tip_position(step, max(stream->prefetcher.block, step->next));
}

static void move_to_reader(struct tip_stream *stream)
{
	struct tip_prefetcher *prefetcher = &stream->prefetcher;
	struct tip_step *step = stream->matcher.current_step;

	prefetcher->step = step;
	prefetcher->block = 0;
	if (!step || (prefetcher->to_open && (s32)(prefetcher->to_open->order - step->order) < 0))
		prefetcher->to_open = step;
}

/* Walk the sequence again, from the reader on. */
void tip_stream_rewind(struct tip_stream *stream)
{
	move_to_reader(stream);
	stream->prefetcher.to_open = stream->prefetcher.step;
}

/* A hinted block was missing. If it was taken after the walk had passed, so were others. */
void tip_prefetch_missed(struct tip_stream *stream)
{
	struct tip_prefetcher *prefetcher = &stream->prefetcher;
	u64 position = stream->matcher.position, frontier = tip_frontier(stream);

	stream->cached_until = 0;
	if (frontier <= position || stream->stats.consumed < prefetcher->next_rewind)
		return;
	prefetcher->next_rewind = stream->stats.consumed +
				  min_t(u64, frontier - position, prefetcher->depth) / 8;
	tip_stream_rewind(stream);
}

static struct tip_bid bid_for(struct tip_step *step, u32 block,
			      bool (*outbids)(const struct tip_bid *, const struct tip_offer *))
{
	u64 distance = max_t(s64, tip_distance(step, block), 0);

	return (struct tip_bid) {
		.file = step->name->file,
		.index = block,
		.outbids = outbids,
		.step = step,
		.distance = distance,
		.start_distance = distance,
	};
}

static bool book(struct tip_step *step, u32 first, u32 count)
{
	struct tip_stream *stream = step->name->stream;
	struct tip_pool *pool = stream->pool;
	struct tip_buf *buf = count ? tip_buf_add(pool, step->name->file, first, count) : NULL;

	if (!buf)
		return false;
	buf->prefetched = true;
	if (!tip_stream_track(step, buf)) {
		tip_buf_forget(pool, buf);
		return false;
	}
	tip_owner_use(pool, buf, stream, false);
	return true;
}

/* Win buffers for the blocks from @bid's up to @end. Returns where it stopped. */
static u32 win_until(struct tip_bid *bid, u32 end)
{
	struct tip_stream *stream = bid->step->name->stream;
	u32 won;

	do {
		bid->count = tip_entry_length(stream->pool, stream, bid->index, end);
		won = tip_buy(stream->pool, bid);
		if (!book(bid->step, bid->index, won))
			break;
		bid->index += won;
		bid->distance += won;
	} while (won == bid->count && bid->index < end);
	return bid->index;
}

/* The step that next reads @block, if that may join a request (section 5.4). */
static struct tip_step *find_neighbour(struct tip_stream *stream, struct tip_file *file, u32 block,
				       u32 *end)
{
	struct tip_step *step;

	/* Leave the walk itself room, even where buffers are free. */
	if (stream->prefetcher.outstanding >= tip_pool_allowance(stream->pool))
		return NULL;
	step = tip_find_next_use(stream, file, block, end);
	return step && tip_distance(step, block) >= 0 ? step : NULL;
}

/* Informed clustering: hinted neighbours join a request while they are worth their buffers. */
static u32 take_neighbours_after(struct tip_stream *stream, struct tip_file *file, u32 end, u32 high)
{
	struct tip_step *step;
	struct tip_bid bid;
	u32 stop = end;

	while (end == stop && end < high) {
		stop = min(high, tip_cluster_end(end));
		step = find_neighbour(stream, file, end, &stop);
		if (!step)
			break;
		stop = tip_missing_until(stream->pool, file, end, stop);
		if (stop == end)
			break;
		bid = bid_for(step, end, tip_neighbour_outbids);
		end = win_until(&bid, stop);
	}
	return end;
}

static bool is_missing(const struct tip_pool *pool, struct tip_file *file, u32 block)
{
	return !tip_buf_find(pool, file, block) && !tip_host_cached(file, block);
}

static u32 take_neighbours_before(struct tip_stream *stream, struct tip_file *file, u32 first, u32 low)
{
	struct tip_pool *pool = stream->pool;
	struct tip_step *step;
	struct tip_bid bid;
	u32 start = first, end, least, won;

	while (first == start && first > low) {
		end = first;
		step = find_neighbour(stream, file, first - 1, &end);
		if (!step)
			break;
		least = max3(low, step->next, rounddown(first - 1, TIP_CLUSTER));
		least = first - tip_entry_length(pool, stream, least, first);
		while (start > least && is_missing(pool, file, start - 1))
			start--;
		if (start == first)
			break;
		bid = bid_for(step, start, tip_neighbour_outbids);
		bid.count = first - start;
		won = tip_buy(pool, &bid);
		if (book(step, first - won, won))
			first -= won;
	}
	return first;
}

/*
 * Make a request from @bid's block on. It stays within one aligned window, so that
 * it meets its neighbours and the stripe's chunks at their edges.
 */
static bool gather(struct walk *walk, struct tip_bid *bid, struct tip_fetch *fetch)
{
	struct tip_stream *stream = walk->stream;
	struct tip_file *file = fetch->file;
	u32 size = walk->limits.request, first = fetch->first;
	u32 low = walk->limits.cluster ? first - first % size : first, high = min(low + size, file->blocks);
	u32 stop = min(bid->step->end, high), end, own;

	end = win_until(bid, tip_missing_until(stream->pool, file, first + 1, stop));
	own = end - first;
	if (!own)
		return false;
	stream->prefetcher.block = end;
	if (walk->limits.cluster) {
		if (end == stop)
			end = take_neighbours_after(stream, file, end, high);
		first = take_neighbours_before(stream, file, first, low);
	}
	fetch->first = first;
	fetch->count = end - first;
	stream->stats.clustered += fetch->count - own;
	return true;
}

/* Time a request that has the device to itself, as far as this stream can tell. */
static bool wants_probe(struct walk *walk, u32 outstanding)
{
	struct tip_prefetcher *prefetcher = &walk->stream->prefetcher;

	if (walk->now < prefetcher->next_probe || (outstanding && !prefetcher->round.calm))
		return false;
	prefetcher->next_probe = walk->now + PROBE_INTERVAL_NS;
	return true;
}

/* A few spare buffers would make a short request. Unless it is urgent, let more gather. */
static bool should_gather_buffers(const struct walk *walk, const struct tip_bid *bid)
{
	const struct tip_stream *stream = walk->stream;
	const struct tip_pool *pool = stream->pool;
	u32 wanted = min(walk->limits.request, bid->step->end - bid->index);
	u32 spare = pool->limit - min(pool->limit, tip_pool_resident(pool)) +
		    pool->queues[TIP_QUEUE_LEFTOVER].tracked;
	struct tip_offer own;

	if (!spare || spare >= wanted || !stream->heap_size || bid->distance < 2 * wanted)
		return false;
	own.buf = stream->heap[0];
	own.step = own.buf->step;
	own.block = tip_buf_last(own.buf);
	own.value = tip_hint_value(own.step, own.block);
	return !bid->outbids(bid, &own);
}

/* Neighbours count against the allowance, or a pool full of unread blocks would waste them. */
static bool is_at_allowance(const struct walk *walk, const struct tip_bid *bid)
{
	const struct tip_stream *stream = walk->stream;

	return walk->limits.cluster && !stream->device->rotational && bid->distance > MIN_LEAD &&
	       stream->prefetcher.sweep_end <= stream->matcher.position &&
	       stream->prefetcher.outstanding >= tip_pool_allowance(stream->pool);
}

/*
 * While the stream has cached blocks that it will come back to, even a buffer that
 * is free now is paid for with one of those when the pool's size next dips.
 */
static bool has_enough(const struct walk *walk, const struct tip_bid *bid)
{
	const struct tip_stream *stream = walk->stream;

	return min_t(u64, stream->prefetcher.outstanding, bid->distance) > walk->limits.enough &&
	       !stream->heap[0]->prefetched;
}

/* Small files that were made one after the other mostly lie so on the disk. */
static void note_request(struct tip_prefetcher *prefetcher, const struct tip_fetch *fetch)
{
	u32 files_on = fetch->file->place - prefetcher->last_place, end = fetch->first + fetch->count;
	bool follows = fetch->first == prefetcher->last_end &&
		       files_on <= (fetch->first ? 0 : MAX_FILES_APART);

	prefetcher->contiguity = (15 * prefetcher->contiguity + follows * TIP_RATE_ONE) / 16;
	prefetcher->request_size = (7 * prefetcher->request_size + fetch->count + 4) / 8;
	prefetcher->last_place = fetch->file->place;
	prefetcher->last_end = end < fetch->file->blocks ? end : 0;
}

static bool fetch_from(struct walk *walk, struct tip_step *step, u32 block)
{
	struct tip_stream *stream = walk->stream;
	struct tip_prefetcher *prefetcher = &stream->prefetcher;
	struct tip_bid bid = bid_for(step, block, tip_request_outbids);
	u64 distance = min_t(u64, bid.distance, TIP_MAX_BUFFERS);
	u32 outstanding = prefetcher->outstanding;
	struct tip_fetch fetch = {
		.name = tip_is_history(stream) ? NULL : step->name,
		.file = step->name->file,
		.first = block,
		.needed_at = walk->now + distance * (prefetcher->t_access + prefetcher->t_stall),
	};

	stream->device = fetch.file->device;
	if ((step->name->needs_reader && fetch.file != walk->being_read) ||
	    is_at_allowance(walk, &bid) ||
	    has_enough(walk, &bid) || should_gather_buffers(walk, &bid) || !gather(walk, &bid, &fetch))
		return false;
	walk->budget -= fetch.count;
	note_request(prefetcher, &fetch);
	stream->stats.prefetched += fetch.count;
	stream->stats.requests++;
	stream->pool->fetched += fetch.count;

	fetch.probe = !walk->limits.batch && wants_probe(walk, outstanding);
	tip_plan_fetch(&stream->pool->plan, &fetch);
	/* A block that has been sold is cached until the plan is carried out. */
	if (stream->nearest_sold < stream->matcher.position + walk->limits.depth)
		walk->limits.depth = max(stream->nearest_sold, stream->matcher.position) -
				     stream->matcher.position;
	return --walk->room;
}

/* The end of some blocks from @block on that need no fetch. */
static u32 present_until(const struct walk *walk, const struct tip_step *step, u32 block)
{
	struct tip_file *file = step->name->file;
	const struct tip_buf *buf;

	if (walk->stream->all_cached && tip_host_all_cached(file))
		return step->end;
	buf = tip_buf_find(walk->stream->pool, file, block);
	return buf ? tip_buf_end(buf) : block + tip_host_cached(file, block);
}

/* True when there is nothing more to fetch for @step. */
static bool walk_step(struct walk *walk, struct tip_step *step)
{
	struct tip_prefetcher *prefetcher = &walk->stream->prefetcher;
	struct tip_name *name = step->name;

	if (name->state == TIP_FAILED)
		return true;
	if (!name->file) {
		if (tip_distance(step, step->next) < (s64)walk->limits.depth)
			tip_step_hold(step);
		return false;
	}
	for (;;) {
		u32 block = max(prefetcher->block, step->next), present;
		s64 room = walk->limits.depth - tip_distance(step, block);

		if (block >= min(step->end, name->file->blocks))
			return true;
		if (walk->budget <= 0 || room <= 0)
			return false;
		present = present_until(walk, step, block);
		if (present > block) {
			prefetcher->block = min_t(u64, min(present, step->end), block + room);
			walk->budget--;
		} else if (tip_is_history(walk->stream) && !tip_host_can_reach(name->file)) {
			return true;
		} else {
			tip_step_hold(step);
			if (name->state != TIP_OPEN || !fetch_from(walk, step, block))
				return false;
		}
	}
}

static void walk_steps(struct walk *walk)
{
	struct tip_prefetcher *prefetcher = &walk->stream->prefetcher;
	struct tip_step *step;

	while ((step = prefetcher->step) && walk->budget-- > 0 && walk_step(walk, step)) {
		if (step->name->state == TIP_FAILED || !step->name->file->blocks) {
			tip_step_discard(step);
			continue;
		}
		prefetcher->step = tip_next_step(step);
		prefetcher->block = 0;
		if (prefetcher->to_open == step)
			prefetcher->to_open = prefetcher->step;
		tip_step_unhold(step);
	}
}

static int by_address(const void *left, const void *right)
{
	const struct tip_fetch *a = left, *b = right;

	if (a->file != b->file)
		return a->file->place < b->file->place ? -1 : 1;
	return a->first < b->first ? -1 : 1;
}

static void walk_batch(struct walk *walk)
{
	struct tip_plan *plan = &walk->stream->pool->plan;
	struct tip_fetch *batch = plan->fetches + plan->nr_fetches;
	u32 count;

	walk->room = min(walk->room, walk->limits.batch);
	walk_steps(walk);
	count = plan->fetches + plan->nr_fetches - batch;
	if (!count)
		return;
	sort(batch, count, sizeof(*batch), by_address, NULL);
	batch[count - 1].watch = true;
	batch->probe = count == 1;
	walk->stream->prefetcher.watching = true;
}

/* Blocks in flight cannot be reclaimed, so with all of the memory they would get a reader killed. */
static void leave_room_for_demand(const struct tip_pool *pool, struct tip_walk_limits *limits)
{
	u32 most = DIV_ROUND_UP(pool->obtainable, 4);

	if (!most || limits->depth + limits->request <= 2 * most)
		return;
	limits->depth = min_t(u64, limits->depth, most);
	limits->request = min(limits->request, most);
	limits->min_due = min(limits->min_due, most / 2);
	limits->cluster = false;
}

/* Start what is due. True if the call was cut short, and should be repeated soon. */
bool tip_prefetch(struct tip_stream *stream, u64 now, u32 room, const struct tip_file *being_read)
{
	struct walk walk = {
		.stream = stream,
		.limits.enough = U32_MAX,
		.now = now,
		.budget = BLOCK_BUDGET,
		.room = min(room, TIP_PLAN_FETCHES - stream->pool->plan.nr_fetches),
		.being_read = being_read,
	};
	u64 position = stream->matcher.position;

	if (!tip_all_cached_update(stream))
		tip_script_expand(stream, TIP_EXPANSION);
	if (!stream->nr_steps)
		return false;
	tip_settle(stream, NULL);
	if (tip_frontier(stream) < position)
		move_to_reader(stream);
	if (!stream->matcher.trusted || !stream->timing->limits(stream, &walk.limits)) {
		/* Names must still be resolved, for their blocks to be valued. */
		if (stream->matcher.trusted)
			tip_open_ahead(stream, TIP_CLUSTER);
		return false;
	}
	if (stream->prefetcher.sweep_end > position + walk.limits.depth)
		walk.limits.depth = stream->prefetcher.sweep_end - position;
	leave_room_for_demand(stream->pool, &walk.limits);
	if (!stream->prefetcher.step ||
	    tip_frontier(stream) + walk.limits.min_due >= position + walk.limits.depth)
		return false;

	tip_open_ahead(stream, min_t(u64, walk.limits.depth, stream->pool->limit));
	if (!walk.room)
		return false;
	stream->nearest_sold = U64_MAX;
	if (walk.limits.batch)
		walk_batch(&walk);
	else
		walk_steps(&walk);
	return walk.budget <= 0;
}

/* The watched fetch has arrived, or has failed. */
void tip_prefetch_arrived(struct tip_stream *stream)
{
	stream->prefetcher.watching = false;
}
