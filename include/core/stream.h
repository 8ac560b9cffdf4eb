/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stream: one ordered sequence of hints, and its estimator.
 *
 * Hints wait in batches, compactly, as they were disclosed. The nearest of them
 * are expanded into steps, which are indexed by block. A position counts blocks
 * from the start of the sequence.
 */
#ifndef TIP_CORE_STREAM_H
#define TIP_CORE_STREAM_H

#include <linux/list.h>
#include <linux/rbtree.h>
#include <linux/refcount.h>

#include "core/model.h"
#include "tip.h"

#define TIP_MAX_BATCH		64
#define TIP_PRIORITIES		(TIP_PRIORITY_MAX - TIP_PRIORITY_MIN + 1)

struct tip_file;
struct tip_pool;

enum tip_name_state {
	TIP_CLOSED,
	TIP_OPENING,
	TIP_OPEN,
	TIP_FAILED,
};

/* A file as one stream names it. Which file that is may not be known yet. */
struct tip_name {
	struct tip_stream *stream;
	struct tip_file *file;
	struct hlist_node file_link;
	struct tip_name *next_planned;
	struct rb_root_cached steps;
	u32 low, high;		/* no step has had a block outside these */
	refcount_t refs;
	u32 holds;		/* steps that need it open */
	u8 state;
	u8 deeds;		/* that the plan has for it */
	bool needs_reader;	/* it can be fetched from only while its file is being read */
	bool stays_open;	/* it was named by a descriptor */
	bool was_opened;	/* so @file is more than a likely one */
	bool advised;
	bool has_synonym;	/* its stream may have another name for the file */
	u8 class;
	s8 priority;
};

struct tip_step {
	struct rb_node rb;
	struct list_head link;
	struct list_head twins;	/* steps with one key, in order; the first is in the tree */
	struct tip_name *name;
	u64 position;		/* of @first; add the stream's size correction until settled */
	u32 first, last;	/* the key */
	u32 subtree_last;
	u32 next, end;		/* what remains to be read: [next, end) */
	u32 order;
	u32 tracked;		/* entries of the heap */
	bool in_tree:1;
	bool unsized:1;		/* a whole file, of unknown size */
	bool settled:1;
	bool holds:1;
};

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

/* Where the reader is in the sequence, and whether to believe the hints. */
struct tip_matcher {
	struct tip_step *current_step;
	u64 position;
	u64 candidate;		/* where a jump may have landed */
	u32 candidate_order;
	u32 confirmations;
	u64 lowest[2];		/* the earliest match of this generation, and the last */
	u32 matches;
	u32 matched_blocks;
	u32 strays;		/* blocks read without a hint since the last match */
	u32 streak;		/* blocks matched since hints were last dropped */
	u32 patience;
	u32 accuracy;		/* in TIP_RATE_ONE */
	bool reordered;
	bool trusted;
};

/* A round lasts until the reader reaches what was prefetched when it began. */
struct tip_round {
	u64 start_time;
	u64 start, end;
	u64 stall;
	u32 used;		/* blocks read that had to be fetched */
	u32 calm;		/* rounds in a row without a stall */
	bool late;
	bool lost;
};

struct tip_prefetcher {
	struct tip_step *step;	/* the next to look at */
	u32 block;
	struct tip_step *to_open;
	u32 open;		/* names */
	u32 opening;
	u32 opened;
	u32 depth;
	u32 outstanding;	/* blocks prefetched and not read */
	u32 read_size;
	u32 request_size;	/* the recent mean */
	u32 last_place, last_end;	/* where the last request ended; 0 at the end of its file */
	u32 contiguity;		/* of recent requests, in TIP_RATE_ONE */
	u64 sweep_end;		/* up to here, the order of the reads is unknown */
	u64 next_rewind;
	u64 next_probe;
	u64 t_access;		/* between blocks, without stalls */
	u64 t_stall;		/* for each block fetched */
	u64 latency;		/* of a prefetch, queueing included */
	struct tip_round round;
	bool watching;
};

/* Unhinted reads that come just after hinted ones. */
struct tip_sequels {
	u32 file_id, end;	/* of the last hinted read */
	u32 since;		/* hinted reads since the last sequel */
	u32 confirmations;
	u32 reach;
	u32 next_order;		/* of the first step that has had no guess */
};

struct tip_stream {
	struct tip_pool *pool;
	struct list_head link;
	struct tip_config config;
	const struct tip_timing *timing;
	struct tip_device *device;
	struct tip_stats stats;

	struct list_head batches;
	struct list_head steps;
	struct tip_step *unsettled;	/* the first whose position may change */
	u64 nr_ranges;
	u32 nr_steps;
	u32 next_order;
	u64 tail;			/* the position after the last step, less the size correction */
	u64 size_correction;
	u64 cached_until;		/* a position: see all_cached.c */
	bool all_cached;

	struct tip_matcher matcher;
	struct tip_prefetcher prefetcher;
	struct tip_sequels sequels;

	/* The buffers that it tracks, the furthest from use on top. */
	struct tip_buf **heap;
	u32 heap_size, heap_capacity;
	u32 tracked;			/* blocks */
	u64 nearest_sold;		/* a position; the walk resets it */
	struct list_head supplier_link;
	u32 recent_accesses;

	struct tip_owner *owner;
	u16 mru_levels;			/* a bit for each priority */
	bool advised;
};

void tip_stream_init(struct tip_stream *stream, const struct tip_config *config);
void tip_stream_configure(struct tip_stream *stream, const struct tip_config *config);
void tip_stream_join(struct tip_stream *stream, struct tip_pool *pool);
void tip_stream_leave(struct tip_stream *stream);
void tip_stream_disclose(struct tip_stream *stream, struct tip_batch *batch);
void tip_stream_cancel(struct tip_stream *stream);
bool tip_stream_wants_hints(const struct tip_stream *stream);
void tip_stream_stalled(struct tip_stream *stream, u64 ns);
void tip_stream_report(const struct tip_stream *stream, struct tip_stats *stats);

bool tip_prefetch(struct tip_stream *stream, u64 now, u32 room, const struct tip_file *being_read);
void tip_stream_rewind(struct tip_stream *stream);
void tip_prefetch_arrived(struct tip_stream *stream);

void tip_name_init(struct tip_name *name, struct tip_stream *stream);
void tip_name_bind(struct tip_name *name, struct tip_file *file);
void tip_name_opened(struct tip_name *name, struct tip_file *file);
void tip_name_postponed(struct tip_name *name);
bool tip_name_fail(struct tip_name *name);
void tip_name_put(struct tip_name *name);

/* Building a batch needs no lock; freeing one puts its names. */
struct tip_batch *tip_batch_new(u64 passes);
bool tip_batch_add(struct tip_batch *batch, struct tip_name *name, u64 offset, u64 length);
bool tip_batch_add_whole(struct tip_batch *batch, struct tip_name *name);
void tip_batch_free(struct tip_batch *batch);

/* Advice. False means that there was no memory. */
bool tip_advise_priority(struct tip_name *name, int priority);
bool tip_advise_policy(struct tip_stream *stream, int priority, enum tip_policy policy);
bool tip_advise_range(struct tip_stream *stream, struct tip_file *file, u32 first, u32 end,
		      int priority);
enum tip_policy tip_advised_policy(const struct tip_stream *stream, int priority);
struct tip_name *tip_advised_name(const struct tip_stream *stream,
				  const struct tip_file *file);

#endif
