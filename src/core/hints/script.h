/* SPDX-License-Identifier: GPL-2.0 */
/* Hints that are not steps yet. */
#ifndef TIP_HINTS_SCRIPT_H
#define TIP_HINTS_SCRIPT_H

#include "hints.h"

/* The fewest steps to keep in view: the deepest prefetching of a small pool needs as many. */
#define TIP_MIN_WINDOW		3072U

struct tip_range {
	struct tip_name *name;
	u32 first;
	u32 end;		/* 0 for the whole file */
};

/* Of the ranges in a row that have one name, the last holds a reference for all. */
struct tip_chunk {
	struct list_head link;
	u32 count;
	u32 capacity;
	struct tip_range ranges[];
};

/* Its builder's own until it is disclosed, and then guarded by the pool's lock. */
struct tip_batch {
	struct list_head link;
	struct list_head chunks;
	struct tip_chunk *chunk;	/* where expansion has got to */
	u32 offset;
	bool first_pass;
	u64 passes;
	u64 nr_ranges;
	u64 blocks;
};

void tip_script_add(struct tip_hints *hints, struct tip_batch *batch);
void tip_script_expand(struct tip_hints *hints, u32 window, u32 budget);
void tip_script_next_chunk(struct tip_hints *hints, struct tip_batch *batch);
void tip_script_clear(struct tip_hints *hints);

static inline struct tip_batch *tip_first_batch(struct tip_hints *hints)
{
	return list_first_entry_or_null(&hints->batches, struct tip_batch, link);
}

static inline struct tip_range *tip_next_range(const struct tip_batch *batch)
{
	return &batch->chunk->ranges[batch->offset];
}

static inline bool tip_range_has_ref(const struct tip_chunk *chunk, const struct tip_range *range)
{
	return range + 1 == chunk->ranges + chunk->count || range[1].name != range->name;
}

/* The next range of @batch has been dealt with. This may free @batch. */
static inline void tip_script_advance(struct tip_hints *hints, struct tip_batch *batch)
{
	struct tip_range *range = tip_next_range(batch);

	/* The first pass was counted when it was disclosed. */
	if (batch->first_pass)
		batch->blocks -= range->end - range->first;
	else
		hints->stats->hinted += range->end - range->first;
	if (batch->passes == 1) {
		if (tip_range_has_ref(batch->chunk, range))
			tip_name_put(range->name);
		range->name = NULL;
		batch->nr_ranges--;
		hints->nr_ranges--;
	}
	if (++batch->offset == batch->chunk->count)
		tip_script_next_chunk(hints, batch);
}

#endif
