// SPDX-License-Identifier: GPL-2.0
/*
 * The prefetcher walks the sequence ahead of the reader, and bids for a buffer
 * for each missing block. Its timing says how far to walk, and what to bid.
 */
#include <linux/sort.h>

#include "core/value/trackers.h"
#include "request.h"

/* Blocks looked at in one call, which holds the pool's lock. */
#define BLOCK_BUDGET		4096
/* Folders, and files that are not read, take inode numbers in between. */
#define MAX_FILES_APART		4
/* A probe has a worker wait, so ten a second are all that a mean of eight needs. */
#define PROBE_INTERVAL_NS	100000000

struct walk {
	struct tip_stream *stream;
	struct tip_walk_limits limits;
	u64 now;
	int budget;
	u32 room;		/* for requests */
	const struct tip_file *being_read;
};

static void move_to_reader(struct tip_stream *stream)
{
	struct tip_hints *hints = &stream->hints;
	struct tip_step *step = stream->hints.matcher.current_step;

	hints->to_fetch = step;
	hints->to_fetch_block = 0;
	if (!step || (hints->to_open && (s32)(hints->to_open->order - step->order) < 0))
		hints->to_open = step;
}

/* Time a request that has the device to itself, as far as this stream can tell. */
static bool wants_probe(struct walk *walk, u32 outstanding)
{
	struct tip_prefetcher *prefetcher = walk->stream->prefetcher;

	if (walk->now < prefetcher->next_probe || (outstanding && !prefetcher->round.calm))
		return false;
	prefetcher->next_probe = walk->now + PROBE_INTERVAL_NS;
	return true;
}

/*
 * In a full pool, a request that is not urgent must be worth the stream's own furthest
 * block, even though a few buffers are to spare. They would make only a short request; and
 * if that block is a cached one, it pays for them when the pool's size next dips.
 */
static bool should_wait(const struct walk *walk, const struct tip_bid *bid)
{
	const struct tip_stream *stream = walk->stream;
	const struct tip_pool *pool = stream->pool;
	u32 wanted = min(walk->limits.request, bid->step->end - bid->index);
	u32 spare = pool->limit - min(pool->limit, tip_pool_resident(pool)) +
		    pool->queues[TIP_QUEUE_LEFTOVER].tracked;
	struct tip_offer own;

	/* Urgent is the request that the reader is in, and the next. */
	if (!stream->heap.size || bid->distance < 2 * wanted)
		return false;
	own.buf = stream->heap.bufs[0];
	if (own.buf->prefetched ? !spare || spare >= wanted : spare >= wanted + TIP_SIZE_JITTER)
		return false;
	if (!own.buf->prefetched &&
	    min_t(u64, stream->outstanding, bid->distance) > walk->limits.enough)
		return true;
	own.step = own.buf->step;
	own.block = tip_buf_last(own.buf);
	own.value = tip_hint_value(own.step, own.block);
	return !bid->outbids(bid, &own);
}

/* Small files that were made one after the other mostly lie so on the disk. */
static void note_request(struct tip_prefetcher *prefetcher, const struct tip_fetch *fetch)
{
	u32 files_on = fetch->file->place - prefetcher->last_place, end = fetch->first +
		       fetch->count;
	bool follows = fetch->first == prefetcher->last_end &&
		       files_on <= (fetch->first ? 0 : MAX_FILES_APART);

	/* Means over some sixteen and eight requests, so that one odd file changes nothing. */
	prefetcher->contiguity = (15 * prefetcher->contiguity + follows * TIP_RATE_ONE) / 16;
	prefetcher->request_size = (7 * prefetcher->request_size + fetch->count + 4) / 8;
	prefetcher->last_place = fetch->file->place;
	prefetcher->last_end = end < fetch->file->blocks ? end : 0;
}

static bool fetch_from(struct walk *walk, struct tip_step *step, u32 block)
{
	struct tip_stream *stream = walk->stream;
	struct tip_prefetcher *prefetcher = stream->prefetcher;
	struct tip_bid bid = tip_bid_for(step, block, tip_request_outbids);
	u64 distance = min_t(u64, bid.distance, TIP_MAX_BUFFERS);
	u32 outstanding = stream->outstanding;
	struct tip_fetch fetch = {
		.name = stream->hints.guessed ? NULL : step->name,
		.file = step->name->file,
		.first = block,
		.needed_at = walk->now + distance * (prefetcher->t_access + prefetcher->t_stall),
	};

	stream->device = fetch.file->device;
	if ((step->name->needs_reader && fetch.file != walk->being_read) ||
	    should_wait(walk, &bid) || !tip_request_gather(&walk->limits, &bid, &fetch))
		return false;
	walk->budget -= fetch.count;
	note_request(prefetcher, &fetch);
	stream->stats.prefetched += fetch.count;
	stream->stats.requests++;
	stream->pool->fetched += fetch.count;

	fetch.probe = !walk->limits.batch && wants_probe(walk, outstanding);
	tip_plan_fetch(&stream->pool->books.plan, &fetch);
	/* A block that has been sold is cached until the plan is carried out. */
	if (stream->nearest_sold < stream->hints.matcher.position + walk->limits.depth)
		walk->limits.depth = max(stream->nearest_sold, stream->hints.matcher.position) -
				     stream->hints.matcher.position;
	return --walk->room;
}

/* The end of some blocks from @block on that need no fetch. */
static u32 present_until(const struct walk *walk, const struct tip_step *step, u32 block)
{
	struct tip_file *file = step->name->file;
	const struct tip_buf *buf;

	if (walk->stream->prefetcher->all_cached && tip_host_all_cached(file))
		return step->end;
	buf = tip_buf_find(&walk->stream->pool->books, file, block);
	return buf ? tip_buf_end(buf) : block + tip_host_cached(file, block);
}

/* True when there is nothing more to fetch for @step. */
static bool walk_step(struct walk *walk, struct tip_step *step)
{
	struct tip_hints *hints = &walk->stream->hints;
	struct tip_name *name = step->name;

	if (name->state == TIP_FAILED)
		return true;
	if (!name->file) {
		if (tip_distance(step, step->next) < (s64)walk->limits.depth)
			tip_step_hold(step);
		return false;
	}
	for (;;) {
		u32 block = max(hints->to_fetch_block, step->next), present;
		s64 room = walk->limits.depth - tip_distance(step, block);

		if (block >= min(step->end, name->file->blocks))
			return true;
		if (walk->budget <= 0 || room <= 0)
			return false;
		present = present_until(walk, step, block);
		if (present > block) {
			hints->to_fetch_block = min_t(u64, min(present, step->end), block + room);
			walk->budget--;
			continue;
		}
		if (hints->guessed && !tip_host_can_reach(name->file))
			return true;
		tip_step_hold(step);
		if (name->state != TIP_OPEN || !fetch_from(walk, step, block))
			return false;
	}
}

static void walk_steps(struct walk *walk)
{
	struct tip_hints *hints = &walk->stream->hints;
	struct tip_step *step;

	while ((step = hints->to_fetch) && walk->budget-- > 0 && walk_step(walk, step)) {
		if (step->name->state == TIP_FAILED || !step->name->file->blocks) {
			tip_step_discard(step);
			continue;
		}
		hints->to_fetch = tip_next_step(step);
		hints->to_fetch_block = 0;
		if (hints->to_open == step)
			hints->to_open = hints->to_fetch;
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
	struct tip_plan *plan = &walk->stream->pool->books.plan;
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
	walk->stream->prefetcher->watching = true;
}

/* Blocks in flight cannot be reclaimed, so with all the memory they would get a reader killed. */
static void leave_room_for_demand(const struct tip_pool *pool, struct tip_walk_limits *limits)
{
	/* A quarter for the depth, and a quarter for the request that ends beyond it. */
	u32 most = DIV_ROUND_UP(pool->obtainable, 4);

	if (!most || limits->depth + limits->request <= 2 * most)
		return;
	limits->depth = min_t(u64, limits->depth, most);
	limits->request = min(limits->request, most);
	limits->min_due = min(limits->min_due, most / 2);
	limits->cluster = false;
}

/**
 * tip_prefetch() - plan the lookups and fetches that are due
 * @stream: the stream
 * @now: the time
 * @room: the most requests to make
 * @being_read: a file that a reader has open just now, or NULL
 *
 * Return: true if the call was cut short, and should be repeated soon.
 */
bool tip_prefetch(struct tip_stream *stream, u64 now, u32 room, const struct tip_file *being_read)
{
	struct walk walk = {
		.stream = stream,
		.limits.enough = U32_MAX,
		.now = now,
		.budget = BLOCK_BUDGET,
		.room = min(room, TIP_PLAN_FETCHES - stream->pool->books.plan.nr_fetches),
		.being_read = being_read,
	};
	u64 position = stream->hints.matcher.position;

	tip_expand(stream);
	if (!stream->hints.nr_steps)
		return false;
	tip_settle(&stream->hints, NULL);
	if (tip_frontier(&stream->hints) < position)
		move_to_reader(stream);
	if (!stream->hints.matcher.trusted ||
	    !stream->prefetcher->timing->limits(stream, &walk.limits)) {
		/* Names must still be resolved, for their blocks to be valued. */
		if (stream->hints.matcher.trusted)
			tip_open_ahead(&stream->hints, TIP_CLUSTER);
		return false;
	}
	if (stream->prefetcher->sweep_end > position + walk.limits.depth)
		walk.limits.depth = stream->prefetcher->sweep_end - position;
	leave_room_for_demand(stream->pool, &walk.limits);
	if (!stream->hints.to_fetch ||
	    tip_frontier(&stream->hints) + walk.limits.min_due >= position + walk.limits.depth)
		return false;

	tip_open_ahead(&stream->hints, min_t(u64, walk.limits.depth, stream->pool->limit));
	if (!walk.room)
		return false;
	stream->nearest_sold = U64_MAX;
	if (walk.limits.batch)
		walk_batch(&walk);
	else
		walk_steps(&walk);
	return walk.budget <= 0;
}

/**
 * tip_prefetch_arrived() - note that the watched fetch has arrived, or has failed
 * @stream: the stream
 */
void tip_prefetch_arrived(struct tip_stream *stream)
{
	stream->prefetcher->watching = false;
}
