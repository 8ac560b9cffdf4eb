// SPDX-License-Identifier: GPL-2.0
/* One read's way through the core: match it, book its blocks, and look ahead. */
#include "core.h"

#define MAX_UNTOLD	64U

/* A stretch of an access that is all hinted, or all not. */
struct stretch {
	struct tip_pool *pool;
	struct tip_access *access;
	struct tip_stream *stream;
	u64 saving;			/* what having one of its blocks is worth */
	enum tip_queue_id queue;	/* TIP_QUEUE_NONE if hinted */
	bool unmappable;
	bool missed;
	bool used_guess;
};

static bool test_block(const struct tip_access *access, const unsigned long *bits, u32 block)
{
	return test_bit(block - access->first, bits);
}

/* A bit for each of @count blocks from @block, of which there are at most a cluster. */
static u32 bits_for(const struct tip_access *access, const unsigned long *bits, u32 block, u32 count)
{
	u32 start = block - access->first, shift = start % BITS_PER_LONG;
	unsigned long word = bits[start / BITS_PER_LONG] >> shift;

	if (shift + count > BITS_PER_LONG)
		word |= bits[start / BITS_PER_LONG + 1] << (BITS_PER_LONG - shift);
	return word & (BIT(count) - 1);
}

static void leave_queue(struct stretch *stretch, struct tip_stamp stamp)
{
	struct tip_queue *queue = &stretch->pool->queues[stamp.queue];

	/* A hinted read says nothing about how the unhinted queues should be sized. */
	if (stretch->queue == TIP_QUEUE_NONE && stamp.queue != TIP_QUEUE_LEFTOVER)
		tip_queue_leave(queue, stamp.epoch, stamp.count);
	else
		tip_queue_hit(queue, stamp.epoch, stamp.count, stretch->saving);
}

static void count_reuse(struct stretch *stretch, struct tip_buf *buf)
{
	struct tip_stamp stamps[TIP_CLUSTER];
	enum tip_queue_id id = buf->queue;
	u32 count;

	if (stretch->queue == TIP_QUEUE_NONE && (id == TIP_QUEUE_SMALL || id == TIP_QUEUE_LARGE))
		return;
	buf->queue = TIP_QUEUE_NONE;
	if (id == TIP_QUEUE_GUESSED) {
		tip_queue_hit(&stretch->pool->queues[id], buf->epoch, buf->count,
			      div_u64(buf->file->device->times.disk, stretch->access->count));
		tip_guesses_used(stretch->pool, buf->count);
		stretch->used_guess = true;
	} else if (id != TIP_QUEUE_NONE) {
		leave_queue(stretch, (struct tip_stamp) { buf->epoch, id, buf->count });
		return;
	}
	for (count = tip_ghosts_take(stretch->pool, buf, stamps); count; count--)
		leave_queue(stretch, stamps[count - 1]);
}

/* The stream that tracked them gets the credit, whoever reads them. */
static void count_prefetches(struct stretch *stretch, struct tip_stream *stream, u32 count, u32 late)
{
	stream->prefetcher.round.used += count;
	stream->prefetcher.round.late |= late && stream == stretch->stream;
	stream->stats.used_late += late;
	stream->stats.used_on_time += count - late;
}

/* @buf is untracked, and may be freed. */
static void use_buf(struct stretch *stretch, struct tip_buf *buf)
{
	struct tip_pool *pool = stretch->pool;

	buf->prefetched = false;
	count_reuse(stretch, buf);
	if (stretch->queue != TIP_QUEUE_NONE)
		tip_queue_enter(pool, buf, stretch->queue);
	buf->attempts = 0;
	buf->overdue = false;
	buf->faulted |= stretch->unmappable && !buf->adopted;
	tip_owner_use(pool, buf, stretch->stream, true);
	tip_buf_hold(pool, buf);
}

static void count_misses(struct stretch *stretch, u32 count)
{
	stretch->missed = true;
	stretch->pool->fetched += count;
	if (!stretch->stream)
		return;
	stretch->stream->stats.demand_fetched += count;
	if (stretch->queue == TIP_QUEUE_NONE)
		stretch->stream->prefetcher.round.used += count;
}

/* How many of @count blocks are as the first, whose bit is the lowest of @bits. */
static u32 run_of(u32 bits, u32 count)
{
	return __ffs((bits & 1 ? ~bits : bits) | BIT(count));
}

/* Book some of the blocks from @block to @end, which the pool lacks. Returns how many. */
static u32 use_new_blocks(struct stretch *stretch, u32 block, u32 end)
{
	struct tip_access *access = stretch->access;
	u32 count = tip_entry_length(stretch->pool, stretch->stream, block, end);
	u32 absent = bits_for(access, access->absent, block, count);
	u32 elsewhere = bits_for(access, access->elsewhere, block, count);
	struct tip_buf *buf;

	count = run_of(absent, run_of(elsewhere, count));
	if (absent & 1)
		count_misses(stretch, count);
	if (elsewhere & 1 || (!(absent & 1) && tip_pool_is_under_half_full(stretch->pool)))
		return count;
	/* Later touches of a mapped page are seen only by the kernel, so it decides. */
	if (access->flags & TIP_ACCESS_FAULT && !stretch->unmappable)
		return count;
	if (absent & 1)
		tip_buy(stretch->pool, &(struct tip_bid) { access->file, block, count });
	buf = tip_buf_add(stretch->pool, access->file, block, count);
	if (buf) {
		buf->adopted = !(absent & 1);
		use_buf(stretch, buf);
	}
	return count;
}

/* Under a quarter full, a queued block need not move: its hints are found if it is ever offered. */
static bool may_stay_put(const struct stretch *stretch, const struct tip_buf *buf)
{
	return stretch->queue == TIP_QUEUE_NONE && buf->tracker == TIP_BY_QUEUE &&
	       buf->queue != TIP_QUEUE_GUESSED && !buf->owned && !stretch->unmappable &&
	       tip_pool_is_under_quarter_full(stretch->pool);
}

/* Use some of @buf's blocks from @block to @end. Returns how many. */
static u32 use_old_blocks(struct stretch *stretch, struct tip_buf *buf, u32 block, u32 end)
{
	struct tip_stream *fetcher = buf->prefetched ? buf->step->name->stream : NULL;
	struct tip_access *access = stretch->access;
	u32 count = tip_entry_length(stretch->pool, stretch->stream, block, min(end, tip_buf_end(buf)));
	u32 absent = bits_for(access, access->absent, block, count);

	if (absent && !fetcher && buf->queue != TIP_QUEUE_GUESSED)
		count_misses(stretch, hweight32(absent));
	else if (may_stay_put(stretch, buf))
		return count;
	buf = tip_buf_take(stretch->pool, buf, block, block + count);
	if (fetcher)
		count_prefetches(stretch, fetcher, buf->count,
				 hweight32(bits_for(access, access->unready, block, count)));
	use_buf(stretch, buf);
	return count;
}

/* The blocks that the pool has go first, so that none is sold to make room for the rest. */
static void use_blocks(struct stretch *stretch, u32 first, u32 count)
{
	struct tip_file *file = stretch->access->file;
	u32 block = first, end = first + count, known = 0, used, stop;
	struct tip_buf *buf;

	for (; block < end && (buf = tip_buf_next(stretch->pool, file, block, end)); block += used) {
		block = max(block, buf->index);
		used = use_old_blocks(stretch, buf, block, end);
		known += used;
	}
	for (block = first; block < end && known < count;) {
		buf = known ? tip_buf_next(stretch->pool, file, block, end) : NULL;
		stop = buf ? buf->index : end;
		if (stop <= block)
			block = tip_buf_end(buf);
		while (block < stop)
			block += use_new_blocks(stretch, block, stop);
	}
}

static enum tip_queue_id class_of(const struct tip_pool *pool, const struct tip_access *access)
{
	const struct tip_name *advice = tip_advised_name(access->stream, access->file);

	if (advice && advice->class != TIP_CLASS_AUTO)
		return advice->class == TIP_CLASS_TEMPORAL ? TIP_QUEUE_SMALL : TIP_QUEUE_LARGE;
	if (access->flags & TIP_ACCESS_ONCE)
		return TIP_QUEUE_LEFTOVER;
	return tip_class_by_size(pool, access->file);
}

static void read_hinted(struct tip_access *access, struct tip_step *step, u32 count)
{
	struct tip_stream *stream = access->stream;
	struct stretch stretch = {
		.pool = stream->pool,
		.access = access,
		.stream = stream,
		.queue = TIP_QUEUE_NONE,
		.unmappable = access->flags & TIP_ACCESS_FAULT,
		.saving = access->file->device->times.driver + stream->prefetcher.t_stall,
	};

	/* Hints that are not believed must not earn their blocks a queue of their own. */
	if (!stream->matcher.trusted) {
		const struct tip_times *times = &access->file->device->times;

		stretch.queue = class_of(stream->pool, access);
		stretch.saving = times->driver + div_u64(times->disk, count);
	}
	access->hinted = true;
	access->streaming = step->end - step->next >= count + TIP_CLUSTER;
	access->max_untold = min(access->max_untold, tip_stream_max_untold(stream));
	stream->prefetcher.read_size = access->count;
	stream->device = access->file->device;
	tip_round_check(stream, access->now);
	if (!tip_all_cached_covers(access, step))
		use_blocks(&stretch, step->next, count);
	stream->sequels.file_id = access->file->id;
	stream->sequels.end = step->next + count;
	stream->sequels.since++;
	tip_consume(step, count);
	if (stretch.missed) {
		stream->prefetcher.round.late = true;
		tip_prefetch_missed(stream);
	}
}

static void read_unhinted(struct tip_pool *pool, struct tip_access *access, u32 first, u32 count)
{
	const struct tip_times *times = &access->file->device->times;
	struct tip_stream *stream = access->stream;
	u32 flags = stream ? stream->config.flags : 0;
	struct stretch stretch = {
		.pool = pool,
		.access = access,
		.stream = stream,
		.queue = class_of(pool, access),
	};
	bool detects = !(flags & (TIP_CONFIG_NO_DETECT | TIP_CONFIG_LOOKAHEAD));
	bool whole = count == access->file->blocks, small = stretch.queue == TIP_QUEUE_SMALL;
	struct tip_run *run = NULL;
	bool may_recur;

	if (!whole && !(access->flags & TIP_ACCESS_RANDOM) &&
	    (detects || flags & TIP_CONFIG_LOOKAHEAD))
		run = tip_run_follow(pool, access, first, count);
	access->scattered = detects && !run && !(access->flags & TIP_ACCESS_RANDOM);
	stretch.unmappable = run && access->flags & TIP_ACCESS_FAULT;
	stretch.saving = times->driver + div_u64(times->disk, max(count, tip_run_request(run)));

	may_recur = detects && (whole || tip_run_is_sequential(run)) &&
		    !(access->flags & TIP_ACCESS_ONCE) && !pool->allocator->owns_all &&
		    !(stream && stream->advised);
	/* In a recognised loop, the blocks that LRU would keep are the wrong ones. */
	if (may_recur && pool->history.matcher.trusted &&
	    tip_find_use(&pool->history, access->file, first, false))
		stretch.saving = 0;
	use_blocks(&stretch, first, count);
	if (stream)
		stream->stats.unhinted_blocks += count;
	if (stream && stream->nr_steps)
		stream->matcher.strays = min(stream->matcher.strays + count, TIP_MAX_BUFFERS);
	if (may_recur)
		tip_history_note(pool, access, first, count, stretch.missed);
	if (run && first + count == access->first + access->count)
		tip_read_ahead(pool, access, run, stretch.missed, stretch.used_guess, small);
	if (stream && detects && !(access->flags & TIP_ACCESS_RANDOM) &&
	    (stretch.missed || stretch.used_guess))
		tip_sequel_note(access, first, first + count);
	if (small && first + count == access->file->blocks && tip_run_is_sequential(run))
		tip_runs_finish(access->file);
}

/* Skip a first block that the last read ended inside: the two make one access. */
static u32 first_new_block(struct tip_access *access)
{
	struct tip_file *file = access->file;
	bool continues = access->flags & TIP_ACCESS_STARTS_INSIDE &&
			 file->partial == access->first + 1 && !test_bit(0, access->absent);

	file->partial = access->flags & TIP_ACCESS_ENDS_INSIDE ? access->first + access->count : 0;
	return access->first + continues;
}

/* The first block from @block on that matches a hint, with its step; or @end. */
static u32 find_hinted(struct tip_access *access, u32 block, u32 end, struct tip_step **step)
{
	struct tip_stream *stream = access->stream;
	struct tip_step *next;

	*step = NULL;
	if (!stream || !(stream->nr_steps || stream->nr_ranges) || hlist_empty(&access->file->names))
		return end;
	*step = tip_match(stream, access->file, block, end - block,
			  test_block(access, access->absent, block));
	if (*step)
		return block;
	/* A read may be larger than its hint, and begin before it. */
	next = stream->matcher.current_step;
	if (next && next->name->file == access->file && next->next > block && next->next < end)
		return next->next;
	return end;
}

/*
 * The caller holds a reference to the file. Afterwards it fetches what is absent,
 * and lets the stream's prefetcher run.
 */
void tip_pool_access(struct tip_pool *pool, struct tip_access *access)
{
	u32 first = first_new_block(access), end = access->first + access->count;
	u32 block = first, stop;
	bool unhinted = false;
	struct tip_step *step;

	access->extra = 0;
	access->max_untold = min(pool->limit / 128, MAX_UNTOLD);
	access->hinted = false;
	access->streaming = false;
	access->following = false;
	access->scattered = false;
	access->all_cached = false;
	if (first == end)
		return;
	tip_release_held(pool, pool->hold);
	for (; block < end; block = stop) {
		stop = find_hinted(access, block, end, &step);
		if (step) {
			stop = min(step->end, end);
			read_hinted(access, step, stop - block);
		} else if (!(access->flags & TIP_ACCESS_ONLY_IF_HINTED)) {
			unhinted = true;
			read_unhinted(pool, access, block, stop - block);
		}
	}
	if (unhinted && access->stream)
		access->stream->stats.unhinted_reads += 1 + access->joined;
	tip_pool_tick(pool, end - first);
}

/* Unhinted hits in a pool that is under half full, which teach it nothing and are only counted. */
void tip_stream_count_hits(struct tip_stream *stream, u64 reads, u64 blocks)
{
	stream->pool->accesses += blocks;
	stream->stats.unhinted_reads += reads;
	stream->stats.unhinted_blocks += blocks;
}
