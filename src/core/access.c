// SPDX-License-Identifier: GPL-2.0
/* One read's way through the core: match it, book its blocks, and look ahead. */
#include "core.h"

#define MAX_SLACK	64U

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

static void leave_queue(struct stretch *stretch, enum tip_queue_id id, u16 epoch)
{
	struct tip_queue *queue = &stretch->pool->queues[id];

	/* A hinted read says nothing about how the unhinted queues should be sized. */
	if (stretch->queue == TIP_QUEUE_NONE && id != TIP_QUEUE_LEFTOVER)
		tip_queue_leave(queue, epoch);
	else
		tip_queue_hit(queue, epoch, stretch->saving);
}

static void count_reuse(struct stretch *stretch, struct tip_buf *buf)
{
	enum tip_queue_id id = buf->queue;
	u16 epoch;

	if (stretch->queue == TIP_QUEUE_NONE && (id == TIP_QUEUE_SMALL || id == TIP_QUEUE_LARGE))
		return;
	buf->queue = TIP_QUEUE_NONE;
	if (id == TIP_QUEUE_GUESSED) {
		tip_queue_hit(&stretch->pool->queues[id], buf->epoch,
			      div_u64(buf->file->device->times.disk, stretch->access->count));
		tip_guess_used(stretch->pool);
		stretch->used_guess = true;
	} else if (id != TIP_QUEUE_NONE) {
		leave_queue(stretch, id, buf->epoch);
		return;
	}
	id = tip_ghost_take(stretch->pool, buf, &epoch);
	if (id != TIP_QUEUE_NONE)
		leave_queue(stretch, id, epoch);
}

/* The stream that tracks it gets the credit, whoever reads it. */
static void count_prefetch(struct stretch *stretch, const struct tip_buf *buf)
{
	struct tip_stream *stream = buf->step->target->stream;

	stream->prefetcher.round.used++;
	if (test_block(stretch->access, stretch->access->unready, buf->index)) {
		stream->stats.used_late++;
		stream->prefetcher.round.late |= stream == stretch->stream;
	} else {
		stream->stats.used_on_time++;
	}
}

static void use_buf(struct stretch *stretch, struct tip_buf *buf)
{
	struct tip_pool *pool = stretch->pool;

	if (buf->prefetched)
		count_prefetch(stretch, buf);
	tip_buf_untrack(pool, buf);
	buf->prefetched = false;
	count_reuse(stretch, buf);
	if (stretch->queue != TIP_QUEUE_NONE)
		tip_queue_enter(pool, buf, stretch->queue);
	buf->attempts = 0;
	buf->overdue = false;
	buf->faulted |= stretch->unmappable && !buf->adopted;
	tip_buf_hold(pool, buf);
	tip_owner_use(pool, buf, stretch->stream, true);
}

static void count_miss(struct stretch *stretch)
{
	stretch->missed = true;
	stretch->pool->fetched++;
	if (!stretch->stream)
		return;
	stretch->stream->stats.demand_fetched++;
	stretch->stream->prefetcher.round.used += stretch->queue == TIP_QUEUE_NONE;
}

static void use_new_block(struct stretch *stretch, u32 block)
{
	struct tip_access *access = stretch->access;
	struct tip_bid bid = { .file = access->file, .index = block };
	bool absent = test_block(access, access->absent, block);
	struct tip_buf *buf;

	if (absent)
		count_miss(stretch);
	if (test_block(access, access->elsewhere, block) ||
	    (!absent && tip_pool_is_roomy(stretch->pool)))
		return;
	/* Later touches of a mapped page are seen only by the kernel, so it decides. */
	if (access->flags & TIP_ACCESS_FAULT && !stretch->unmappable)
		return;
	buf = absent ? tip_buy(stretch->pool, &bid) : tip_buf_add(stretch->pool, access->file, block);
	if (!buf)
		return;
	buf->adopted = !absent;
	use_buf(stretch, buf);
}

/* With ample room, a queued block need not move: its hints are found if it is ever offered. */
static bool may_stay_put(const struct stretch *stretch, const struct tip_buf *buf)
{
	return stretch->queue == TIP_QUEUE_NONE && buf->tracker == TIP_BY_QUEUE &&
	       buf->queue != TIP_QUEUE_GUESSED && !buf->owned && !stretch->unmappable &&
	       tip_pool_is_ample(stretch->pool);
}

/* The blocks that the pool has go first, so that none is sold to make room for the rest. */
static void use_blocks(struct stretch *stretch, u32 first, u32 count)
{
	DECLARE_BITMAP(unknown, TIP_MAX_ACCESS) = {};
	struct tip_access *access = stretch->access;
	u32 i, nr_unknown = 0;

	for (i = 0; i < count; i++) {
		struct tip_buf *buf = tip_buf_find(stretch->pool, access->file, first + i);

		if (!buf) {
			__set_bit(i, unknown);
			nr_unknown++;
			continue;
		}
		if (test_block(access, access->absent, first + i) && !buf->prefetched &&
		    buf->queue != TIP_QUEUE_GUESSED)
			count_miss(stretch);
		else if (may_stay_put(stretch, buf))
			continue;
		use_buf(stretch, buf);
	}
	for (i = 0; nr_unknown; i++) {
		if (test_bit(i, unknown)) {
			use_new_block(stretch, first + i);
			nr_unknown--;
		}
	}
}

static enum tip_queue_id class_of(const struct tip_pool *pool, const struct tip_access *access)
{
	const struct tip_target *advice = tip_advised_target(access->stream, access->file);

	if (advice && advice->class != TIP_CLASS_AUTO)
		return advice->class == TIP_CLASS_TEMPORAL ? TIP_QUEUE_SMALL : TIP_QUEUE_LARGE;
	if (access->flags & TIP_ACCESS_ONCE)
		return TIP_QUEUE_LEFTOVER;
	return access->file->blocks >= pool->large_file ? TIP_QUEUE_LARGE : TIP_QUEUE_SMALL;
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
	access->slack = min(access->slack, tip_stream_slack(stream));
	stream->prefetcher.read_size = access->count;
	stream->device = access->file->device;
	tip_round_check(stream, access->now);
	if (!tip_coast_along(access, step))
		use_blocks(&stretch, step->next, count);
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
	if (!stream || !(stream->nr_steps || stream->nr_ranges) || hlist_empty(&access->file->targets))
		return end;
	*step = tip_match(stream, access->file, block, end - block,
			  test_block(access, access->absent, block));
	if (*step)
		return block;
	/* A read may be larger than its hint, and begin before it. */
	next = stream->matcher.current_step;
	if (next && next->target->file == access->file && next->next > block && next->next < end)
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
	access->slack = min(pool->limit / 128, MAX_SLACK);
	access->hinted = false;
	access->streaming = false;
	access->following = false;
	access->coasting = false;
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

/* Unhinted hits in a roomy pool, which teach it nothing and are only counted. */
void tip_stream_count_hits(struct tip_stream *stream, u64 reads, u64 blocks)
{
	stream->pool->accesses += blocks;
	stream->stats.unhinted_reads += reads;
	stream->stats.unhinted_blocks += blocks;
}
