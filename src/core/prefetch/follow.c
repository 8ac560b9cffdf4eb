// SPDX-License-Identifier: GPL-2.0
/* Keeping a stream's buffers and its prefetcher in step with where its reader is found to be. */
#include "core/value/trackers.h"
#include "prefetcher.h"

/**
 * tip_prefetch_missed() - note that a hinted block was missing
 * @stream: the stream
 *
 * If it was taken after the walk had passed, so were others.
 */
void tip_prefetch_missed(struct tip_stream *stream)
{
	struct tip_prefetcher *prefetcher = stream->prefetcher;
	u64 position = stream->hints.matcher.position, frontier = tip_frontier(&stream->hints);

	stream->prefetcher->cached_until = 0;
	if (frontier <= position || stream->stats.consumed < prefetcher->next_rewind)
		return;
	/* So no block is walked over more than eight times. */
	prefetcher->next_rewind = stream->stats.consumed +
				  min_t(u64, frontier - position, prefetcher->depth) / 8;
	tip_rewind(&stream->hints);
}

/* The reader hops about within one hint. If that fits in the pool, fetch all of it. */
static void sweep(struct tip_step *step)
{
	struct tip_stream *stream = tip_stream_of(step);
	u32 end = min(step->end, step->name->file->blocks);

	/* It must leave the eighth that the allowance keeps spare. */
	if (step == stream->hints.matcher.current_step && step->settled &&
	    end - step->next <= stream->pool->limit - stream->pool->limit / 8)
		stream->prefetcher->sweep_end = tip_position(step, end);
}

/**
 * tip_match() - find the hint that a read belongs to
 * @stream: the stream
 * @file: the file
 * @block: the block
 * @count: how many blocks
 * @missing: that block is absent
 *
 * Return: a step whose next block is @block, or NULL.
 */
struct tip_step *tip_match(struct tip_stream *stream, struct tip_file *file, u32 block, u32 count,
			   bool missing)
{
	struct tip_step *step = tip_match_nearby(&stream->hints, file, block);

	step = step ?: tip_find_use(&stream->hints, file, block);
	if (!step && tip_all_cached_reveal(stream, file, block))
		step = tip_find_use(&stream->hints, file, block);
	if (!step)
		return NULL;
	if (!tip_match_is_believed(step, block, count, stream->prefetcher->depth)) {
		if (missing)
			sweep(step);
		return NULL;
	}
	if (!step->settled)
		tip_settle(&stream->hints, step);
	if (!tip_step_has(step, block))
		return NULL;
	if (block > step->next && !tip_step_split(step, block))
		tip_step_skip(step, block);
	return step;
}

static void end_generation(struct tip_stream *stream)
{
	bool was_trusted = stream->hints.matcher.trusted;
	struct tip_step *step;
	u64 wrong = 0;

	while ((step = tip_match_passed_over(&stream->hints, &wrong))) {
		tip_step_skip(step, step->end);
		tip_step_remove(step);
		cond_resched();
	}
	tip_match_judge(&stream->hints, wrong);
	if (was_trusted && !stream->hints.matcher.trusted)
		tip_stream_release_all(stream);
	else if (!was_trusted && stream->hints.matcher.trusted)
		tip_prefetch_missed(stream);
}

/**
 * tip_consume() - mark the next blocks of a step as read
 * @step: from tip_match(); this may free it
 * @count: how many blocks
 */
void tip_consume(struct tip_step *step, u32 count)
{
	struct tip_stream *stream = tip_stream_of(step);
	struct tip_file *file = step->name->file;

	stream->device = file->device;
	stream->recent_accesses += count;
	tip_match_advance(step, count);
	if (step->next >= file->blocks && step->next < step->end)
		tip_step_skip(step, step->end);
	if (step->next == step->end)
		tip_step_remove(step);
	if (stream->hints.matcher.matches >= stream->hints.matcher.patience)
		end_generation(stream);
}
