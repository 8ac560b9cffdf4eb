/* SPDX-License-Identifier: GPL-2.0 */
/* Hints that are not steps yet. */
#ifndef TIP_CORE_SCRIPT_H
#define TIP_CORE_SCRIPT_H

#include "core.h"

struct tip_range {
	struct tip_target *target;
	u32 first;
	u32 end;		/* 0 for the whole file */
};

struct tip_chunk {
	struct list_head link;
	u32 count;
	u32 capacity;
	struct tip_range ranges[];
};

static inline struct tip_batch *tip_first_batch(struct tip_stream *stream)
{
	return list_first_entry_or_null(&stream->batches, struct tip_batch, link);
}

static inline struct tip_range *tip_next_range(const struct tip_batch *batch)
{
	return &batch->chunk->ranges[batch->offset];
}

void tip_script_advance(struct tip_stream *stream, struct tip_batch *batch);

#endif
