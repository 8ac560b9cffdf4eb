// SPDX-License-Identifier: GPL-2.0
/*
 * While the pool is under a quarter full and the coming hints are for files that
 * are wholly cached, there is nothing to fetch and nothing to choose. The hints
 * then stay as they were disclosed, and a read just ticks off the next. Any other
 * read has them made into steps, and is matched as usual.
 */
#include "script.h"

/* Bounds a look ahead through many tiny disclosures, or passes of a tiny loop. */
#define MAX_SCOUTED_CHUNKS	32

static bool has_nothing_to_choose(const struct tip_stream *stream)
{
	return stream->config.timing == TIP_TIMING_ADAPTIVE && stream->matcher.trusted &&
	       !stream->advised && !stream->pool->allocator->owns_all &&
	       tip_pool_is_under_quarter_full(stream->pool);
}

struct scout {
	const struct tip_name *cached;	/* the last that was found to be */
	u64 blocks;
	int budget;
};

static bool scout_chunk(struct scout *scout, const struct tip_chunk *chunk, u32 offset)
{
	const struct tip_range *range;

	for (range = chunk->ranges + offset; range < chunk->ranges + chunk->count; range++) {
		struct tip_file *file = range->name->file;

		if (range->name != scout->cached && !(file && tip_host_all_cached(file)))
			return false;
		scout->cached = range->name;
		scout->blocks += (range->end ?: file->blocks) - range->first;
	}
	return --scout->budget;
}

static bool scout_batch(struct scout *scout, struct tip_batch *batch, u64 wanted)
{
	struct tip_chunk *chunk = batch->chunk;
	u64 passes = batch->passes;
	u32 offset = batch->offset;

	for (; scout_chunk(scout, chunk, offset) && scout->blocks < wanted; offset = 0) {
		if (!list_is_last(&chunk->link, &batch->chunks))
			chunk = list_next_entry(chunk, link);
		else if (--passes)
			chunk = list_first_entry(&batch->chunks, struct tip_chunk, link);
		else
			return true;
	}
	return false;
}

/* Decide whether the hints may stay as they are. That ends a prefetch depth before a file that is not cached. */
bool tip_all_cached_update(struct tip_stream *stream)
{
	u64 tail = stream->tail + stream->size_correction, lead = stream->prefetcher.depth;
	struct scout scout = { .budget = MAX_SCOUTED_CHUNKS };
	struct tip_batch *batch;

	stream->all_cached = has_nothing_to_choose(stream);
	if (!stream->all_cached || stream->cached_until >= tail + lead)
		return stream->all_cached;
	list_for_each_entry(batch, &stream->batches, link) {
		if (!scout_batch(&scout, batch, 2 * lead)) {
			stream->all_cached = scout.blocks >= lead;
			break;
		}
	}
	stream->cached_until = tail + scout.blocks;
	return stream->all_cached;
}

/* The blocks that @hit has read, if it was the next hint; otherwise 0. */
static u32 tick_off(struct tip_stream *stream, struct tip_file *file, const struct tip_hit *hit)
{
	struct tip_batch *batch = tip_first_batch(stream);
	u32 first = hit->first, end = first + hit->count;
	struct tip_range *range;

	if (!batch || !file)
		return 0;
	range = tip_next_range(batch);
	first += hit->flags & TIP_ACCESS_STARTS_INSIDE && file->partial == first + 1;
	if (range->name->file != file || range->first != first || first == end ||
	    (range->end ?: file->blocks) != end)
		return 0;
	file->partial = hit->flags & TIP_ACCESS_ENDS_INSIDE ? end : 0;
	if (!range->end)
		stream->stats.hinted += end;
	tip_script_advance(stream, batch);
	return end - first;
}

/*
 * Tick off as many of @hits as are the next hints, and return their number. The
 * others are for tip_pool_access(). The caller holds references to @files.
 */
u32 tip_stream_tick_off(struct tip_stream *stream, struct tip_file *const *files,
			const struct tip_hit *hits, u32 count)
{
	u32 done, blocks, total = 0;

	if (!stream->all_cached || stream->nr_steps)
		return 0;
	for (done = 0; done < count; done++) {
		blocks = tick_off(stream, files[hits[done].file], &hits[done]);
		if (!blocks)
			break;
		total += blocks;
	}
	stream->stats.consumed += total;
	stream->recent_accesses += total;
	stream->tail += total;
	stream->matcher.position = stream->tail + stream->size_correction;
	tip_pool_tick(stream->pool, total);
	return done;
}

static bool is_all_there(const struct tip_access *access)
{
	unsigned long unready = 0;
	u32 i;

	for (i = 0; i < ARRAY_SIZE(access->unready); i++)
		unready |= access->unready[i];
	return !unready && !(access->flags & TIP_ACCESS_FAULT);
}

/* True if the blocks that the access reads of @step need no entry in the books. */
bool tip_all_cached_covers(struct tip_access *access, const struct tip_step *step)
{
	struct tip_stream *stream = access->stream;

	if (!stream->all_cached || stream->prefetcher.outstanding || step->tracked ||
	    !is_all_there(access) || !tip_host_all_cached(access->file))
		return false;
	access->all_cached = true;
	access->max_untold = stream->prefetcher.depth / 2;
	return true;
}

/* No step has @block. True if hints that were held back are steps now. */
bool tip_all_cached_reveal(struct tip_stream *stream, struct tip_file *file, u32 block)
{
	struct tip_batch *batch = tip_first_batch(stream);
	struct tip_range *range;

	if (!stream->all_cached || !batch)
		return false;
	range = tip_next_range(batch);
	if (range->name->file == file && range->first == block)
		tip_script_expand(stream, 1);
	else if (tip_first_name(stream, file))
		tip_script_expand(stream, TIP_EXPANSION);
	else
		return false;
	return true;
}
