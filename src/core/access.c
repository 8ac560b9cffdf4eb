// SPDX-License-Identifier: GPL-2.0
/* One read's way through the core: match it, book its blocks, and look ahead. */
#include "booking.h"
#include "clock.h"
#include "core/prefetch/guesses.h"
#include "core/value/trackers.h"

/* Telling of this many blocks at once leaves the lock little of a hit's cost. */
#define MAX_UNTOLD	64U

static bool test_block(const struct tip_access *access, const unsigned long *bits, u32 block)
{
	return test_bit(block - access->first, bits);
}

static enum tip_queue_id class_of(const struct tip_pool *pool, const struct tip_access *access,
				  bool scattered)
{
	const struct tip_name *advice = tip_advised_name(access->stream, access->file);
	enum tip_queue_id id = tip_class_by_size(pool, access->file);

	if (advice && advice->class != TIP_CLASS_AUTO)
		return advice->class == TIP_CLASS_TEMPORAL ? TIP_QUEUE_SMALL : TIP_QUEUE_LARGE;
	if (access->flags & TIP_ACCESS_ONCE)
		return TIP_QUEUE_LEFTOVER;
	/* In one stack, a scan would push the hits of random reads out of reach. */
	return id == TIP_QUEUE_LARGE && scattered ? TIP_QUEUE_SCATTERED : id;
}

static void read_hinted(struct tip_access *access, struct tip_match match, u32 count)
{
	struct tip_step *step = match.step;
	struct tip_stream *stream = access->stream;
	struct stretch stretch = {
		.pool = stream->pool,
		.access = access,
		.stream = stream,
		.queue = TIP_QUEUE_NONE,
		.unmappable = access->flags & TIP_ACCESS_FAULT,
		.saving = access->file->device->times.driver + stream->prefetcher->t_stall,
	};

	/* Hints that are not believed must not earn their blocks a queue of their own. */
	if (!stream->hints.matcher.trusted) {
		const struct tip_times *times = &access->file->device->times;

		stretch.queue = class_of(stream->pool, access, false);
		stretch.saving = times->driver + div_u64(times->disk, count);
	}
	access->hinted = true;
	access->streaming = step->end - step->next >= count + TIP_CLUSTER;
	access->max_untold = min(access->max_untold, tip_stream_max_untold(stream));
	stream->prefetcher->read_size = access->count;
	stream->device = access->file->device;
	tip_round_check(stream, step->order, access->now);
	if (!tip_all_cached_covers(access, step))
		tip_use_blocks(&stretch, step->next, count);
	tip_consume(match, count);
	if (stretch.missed) {
		stream->prefetcher->round.late = true;
		tip_prefetch_missed(stream);
	}
}

/* A rotating disk serves one request at a time, so a late guess costs as much as a miss. */
static bool waits_a_whole_request(const struct tip_access *access, u32 block)
{
	return test_block(access, access->file->device->rotational ? access->unready : access->absent,
			  block);
}

static void read_unhinted(struct tip_pool *pool, struct tip_access *access, u32 first, u32 count)
{
	const struct tip_times *times = &access->file->device->times;
	struct tip_stream *stream = access->stream;
	u32 flags = stream ? stream->config.flags : 0;
	struct stretch stretch = { .pool = pool, .access = access, .stream = stream };
	bool detects = !(flags & (TIP_CONFIG_NO_DETECT | TIP_CONFIG_LOOKAHEAD));
	bool whole = count == access->file->blocks, small, may_recur;
	struct tip_run *run = NULL;

	if (!whole && !(access->flags & TIP_ACCESS_RANDOM) &&
	    (detects || flags & TIP_CONFIG_LOOKAHEAD))
		run = tip_run_follow(pool, access, first, count);
	access->scattered = detects && !run && !(access->flags & TIP_ACCESS_RANDOM);
	stretch.queue = class_of(pool, access, detects && !run && !whole);
	small = stretch.queue == TIP_QUEUE_SMALL;
	stretch.unmappable = run && access->flags & TIP_ACCESS_FAULT;
	stretch.saving = times->driver + div_u64(times->disk, count);

	may_recur = detects && (whole || tip_run_is_sequential(run)) &&
		    !(access->flags & TIP_ACCESS_ONCE) && !pool->allocator->owns_all &&
		    !(stream && stream->advised);
	tip_trial_spend(&pool->trial, count);
	if (access->flags & TIP_ACCESS_FAULT && !(access->flags & TIP_ACCESS_RANDOM) &&
	    waits_a_whole_request(access, first))
		tip_trial_fault_waits(pool, access->file, first, access->around);
	tip_use_blocks(&stretch, first, count);
	if (stream)
		stream->stats.unhinted_blocks += count;
	if (stream && stream->hints.nr_steps)
		stream->hints.matcher.strays = min(stream->hints.matcher.strays + count,
						   TIP_MAX_BUFFERS);
	if (stream && (stretch.missed || stretch.used_guess))
		tip_prefetch_surprised(stream);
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

/* The first block from @block on that matches a hint, with that match; or @end. */
static u32 find_hinted(struct tip_access *access, u32 block, u32 end, struct tip_match *match)
{
	struct tip_stream *stream = access->stream;
	struct tip_step *next;

	match->step = NULL;
	if (!stream || !(stream->hints.nr_steps || stream->hints.nr_ranges) ||
	    hlist_empty(&access->file->names))
		return end;
	stream->hints.matcher.thread = access->thread;
	*match = tip_match(stream, access->file, block, end - block,
			   test_block(access, access->absent, block));
	if (match->step)
		return block;
	/* A read may be larger than its hint, and begin before it. */
	next = stream->hints.matcher.order->place.current_step;
	if (next && next->name->file == access->file && next->next > block && next->next < end)
		return next->next;
	return end;
}

/**
 * tip_pool_access() - tell the core of a read
 * @pool: the pool
 * @access: the read
 *
 * Afterwards the caller fetches what is absent, and lets the stream's prefetcher run.
 */
void tip_pool_access(struct tip_pool *pool, struct tip_access *access)
{
	u32 first = first_new_block(access), end = access->first + access->count;
	u32 block = first, stop;
	struct tip_match match;
	bool unhinted = false;

	access->extra = 0;
	access->max_untold = min(pool->hold, MAX_UNTOLD);
	access->hinted = false;
	access->streaming = false;
	access->following = false;
	access->scattered = false;
	access->all_cached = false;
	if (first == end)
		return;
	tip_release_held(pool, pool->hold);
	for (; block < end; block = stop) {
		stop = find_hinted(access, block, end, &match);
		if (match.step) {
			stop = min(match.step->end, end);
			read_hinted(access, match, stop - block);
		} else if (!(access->flags & TIP_ACCESS_ONLY_IF_HINTED)) {
			unhinted = true;
			read_unhinted(pool, access, block, stop - block);
		}
	}
	if (unhinted && access->stream)
		access->stream->stats.unhinted_reads += 1 + access->joined;
	tip_pool_tick(pool, end - first);
}

/**
 * tip_stream_tick_off() - consume hits that are just the next hints, where all is cached
 * @stream: the stream
 * @files: those of @hits, with a reference each
 * @hits: in order
 * @count: how many blocks
 *
 * Return: how many were; the others are for tip_pool_access().
 */
u32 tip_stream_tick_off(struct tip_stream *stream, struct tip_file *const *files,
			const struct tip_hit *hits, u32 count)
{
	u32 done, blocks, total = 0;

	if (!stream->prefetcher->all_cached || stream->hints.nr_steps)
		return 0;
	for (done = 0; done < count; done++) {
		blocks = tip_all_cached_tick_off(stream, files[hits[done].file], &hits[done]);
		if (!blocks)
			break;
		total += blocks;
	}
	stream->stats.consumed += total;
	stream->recent_accesses += total;
	stream->hints.last.tail += total;
	stream->hints.last.place.position = tip_order_end(&stream->hints.last);
	tip_pool_tick(stream->pool, total);
	return done;
}

/**
 * tip_pool_count_hits() - count unhinted hits that would teach a pool nothing
 * @pool: the pool
 * @stream: the reader's, or NULL
 * @reads: how many
 * @blocks: in those
 */
void tip_pool_count_hits(struct tip_pool *pool, struct tip_stream *stream, u64 reads, u64 blocks)
{
	pool->accesses += blocks;
	if (!stream)
		return;
	stream->stats.unhinted_reads += reads;
	stream->stats.unhinted_blocks += blocks;
}
