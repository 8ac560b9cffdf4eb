// SPDX-License-Identifier: GPL-2.0
/*
 * Hints as they were disclosed, at 16 bytes an extent, and their expansion into
 * steps. A repeated batch is stored once, and expanded pass by pass.
 */
#include "script.h"

/* With its header, each chunk nearly fills a power of two, from 64 bytes to a page. */
#define MIN_CHUNK		2
#define MAX_CHUNK		254U

/**
 * tip_batch_new() - begin a batch of hints, which needs no lock until it is disclosed
 * @passes: how often it will be read, or %TIP_REPEAT_FOREVER
 *
 * Return: it, or NULL without memory.
 */
struct tip_batch *tip_batch_new(u64 passes)
{
	struct tip_batch *batch = tip_host_alloc(NULL, sizeof(*batch));

	if (!batch)
		return NULL;
	INIT_LIST_HEAD(&batch->chunks);
	batch->passes = passes;
	batch->first_pass = true;
	return batch;
}

static noinline struct tip_chunk *add_chunk(struct tip_batch *batch)
{
	u32 capacity = batch->chunk ? min(2 * batch->chunk->capacity + 2, MAX_CHUNK) : MIN_CHUNK;
	struct tip_chunk *chunk;

	chunk = tip_host_alloc(NULL, sizeof(*chunk) + capacity * sizeof(*chunk->ranges));
	if (!chunk)
		return NULL;
	chunk->capacity = capacity;
	list_add_tail(&chunk->link, &batch->chunks);
	batch->chunk = chunk;
	return chunk;
}

static inline bool append_range(struct tip_batch *batch, struct tip_name *name, u32 first,
				u32 end)
{
	struct tip_chunk *chunk = batch->chunk;

	if (!chunk || chunk->count == chunk->capacity)
		chunk = add_chunk(batch);
	if (!chunk)
		return false;
	if (!chunk->count || chunk->ranges[chunk->count - 1].name != name)
		refcount_inc(&name->refs);
	chunk->ranges[chunk->count++] = (struct tip_range) { name, first, end };
	batch->nr_ranges++;
	batch->blocks += end - first;
	return true;
}

/**
 * tip_batch_add_whole() - add a whole file, whatever its size will be
 * @batch: the batch
 * @name: the name
 *
 * Return: false without memory.
 */
bool tip_batch_add_whole(struct tip_batch *batch, struct tip_name *name)
{
	return append_range(batch, name, 0, 0);
}

/**
 * tip_batch_add() - add an extent, which joins the last if it carries on from it
 * @batch: the batch
 * @name: the name
 * @offset: in bytes
 * @length: likewise
 *
 * Return: false without memory.
 */
bool tip_batch_add(struct tip_batch *batch, struct tip_name *name, u64 offset, u64 length)
{
	u64 end = (offset + length + TIP_BLOCK_SIZE - 1) >> TIP_BLOCK_SHIFT;
	u64 first = offset >> TIP_BLOCK_SHIFT;
	bool inside = offset % TIP_BLOCK_SIZE;
	struct tip_range *last;

	end = min_t(u64, end, TIP_LAST_BLOCK + 1);
	if (!length || first >= end)
		return true;
	last = batch->chunk ? &batch->chunk->ranges[batch->chunk->count - 1] : NULL;
	if (last && last->name == name && last->end &&
	    (first == last->end || (inside && first + 1 == last->end))) {
		batch->blocks += end - last->end;
		last->end = end;
		return true;
	}
	return append_range(batch, name, first, end);
}

/**
 * tip_batch_measure() - say what one pass of a batch has
 * @batch: the batch
 * @extents: gets their number
 * @blocks: gets those of known size
 */
void tip_batch_measure(const struct tip_batch *batch, u64 *extents, u64 *blocks)
{
	*extents = batch->nr_ranges;
	*blocks = batch->blocks;
}

static void free_chunk(struct tip_chunk *chunk)
{
	u32 i;

	for (i = 0; i < chunk->count; i++)
		if (chunk->ranges[i].name && tip_range_has_ref(chunk, &chunk->ranges[i]))
			tip_name_put(chunk->ranges[i].name);
	list_del(&chunk->link);
	tip_host_free(chunk);
}

/**
 * tip_batch_free() - free a batch that was not disclosed, under the pool's lock
 * @batch: the batch
 */
void tip_batch_free(struct tip_batch *batch)
{
	struct tip_chunk *chunk, *next;

	list_for_each_entry_safe(chunk, next, &batch->chunks, link) {
		free_chunk(chunk);
		cond_resched();
	}
	tip_host_free(batch);
}

static void start_pass(struct tip_batch *batch)
{
	batch->chunk = list_first_entry(&batch->chunks, struct tip_chunk, link);
	batch->offset = 0;
}

static void drop_batch(struct tip_hints *hints, struct tip_batch *batch)
{
	hints->nr_ranges -= batch->nr_ranges;
	list_del(&batch->link);
	tip_batch_free(batch);
}

/**
 * tip_script_next_chunk() - go on to a batch's next chunk or pass, or else free it
 * @hints: a stream's
 * @batch: the batch
 */
void tip_script_next_chunk(struct tip_hints *hints, struct tip_batch *batch)
{
	struct tip_chunk *chunk = batch->chunk;
	bool last_pass = batch->passes == 1;

	if (!list_is_last(&chunk->link, &batch->chunks)) {
		batch->chunk = list_next_entry(chunk, link);
		batch->offset = 0;
		if (last_pass) {
			list_del(&chunk->link);
			tip_host_free(chunk);
		}
	} else if (last_pass) {
		drop_batch(hints, batch);
	} else {
		if (batch->passes != TIP_REPEAT_FOREVER)
			batch->passes--;
		batch->first_pass = false;
		start_pass(batch);
	}
}

/* The next use of every block in a loop is within one pass. */
static bool loop_is_in_view(const struct tip_hints *hints, const struct tip_batch *batch)
{
	return !batch->first_pass && batch->passes > 1 &&
	       hints->nr_steps > batch->nr_ranges + TIP_MIN_WINDOW / 4;
}

/**
 * tip_script_expand() - make steps of the next hints
 * @hints: a stream's
 * @window: the most steps to have
 * @budget: the most to make
 */
void tip_script_expand(struct tip_hints *hints, u32 window, u32 budget)
{
	while (!list_empty(&hints->batches) && hints->nr_steps < window && budget--) {
		struct tip_batch *batch = tip_first_batch(hints);
		struct tip_range *range = tip_next_range(batch);
		struct tip_step *step;

		if (loop_is_in_view(hints, batch))
			return;
		if (range->end)
			step = tip_step_append(range->name, range->first, range->end - 1,
					       range->end);
		else
			step = tip_step_append_whole(range->name);
		if (!step)
			return;
		tip_script_advance(hints, batch);
	}
}

/**
 * tip_script_clear() - drop the hints that are not steps yet
 * @hints: a stream's
 */
void tip_script_clear(struct tip_hints *hints)
{
	struct tip_batch *batch, *next;

	list_for_each_entry_safe(batch, next, &hints->batches, link) {
		hints->stats->skipped += batch->blocks;
		drop_batch(hints, batch);
	}
}

/**
 * tip_script_add() - take over a batch that is not empty
 * @hints: a stream's
 * @batch: the batch
 */
void tip_script_add(struct tip_hints *hints, struct tip_batch *batch)
{
	start_pass(batch);
	list_add_tail(&batch->link, &hints->batches);
	hints->nr_ranges += batch->nr_ranges;
	hints->stats->hinted += batch->blocks;
}
