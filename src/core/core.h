/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of the core share with each other, and with its tests. */
#ifndef TIP_CORE_H
#define TIP_CORE_H

#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "core/host.h"

/* Bounds the search among the streams, or the names, that disclose one file. */
#define TIP_MAX_CLAIMANTS	64
/* The most steps that one call makes. */
#define TIP_EXPANSION		1024
/* The children of a slot in a stream's heap. A buffer mostly enters at the top. */
#define TIP_HEAP_ARITY		8

/* Buffers on offer, and what the loss of one would cost. */
struct tip_offer {
	struct tip_buf *buf;
	u32 block;			/* the one that was valued */
	u64 value;
	struct tip_step *step;		/* its next use, if a hint gave the value */
	struct tip_buf *spared;		/* what its owner keeps by giving it up */
};

/* A request for buffers, within one cluster. */
struct tip_bid {
	struct tip_file *file;
	u32 index, count;
	/* NULL for a demand miss, which is never refused. */
	bool (*outbids)(const struct tip_bid *bid, const struct tip_offer *offer);
	struct tip_step *step;		/* for a hint */
	u64 distance;			/* of @index */
	u64 start_distance;		/* of the request that it begins or joins */
	u64 value;			/* for a guess */
	u32 reader;			/* for a guess: the block that its reader is at */
};

struct tip_guess {
	struct tip_file *file;
	u32 first, count;
	u32 distance;			/* blocks that will be read before it */
	u32 confirmations;		/* of the pattern behind it */
};

/* Where some blocks stood when they were evicted. */
struct tip_stamp {
	u16 epoch;
	u8 queue;
	u8 count;
};

struct tip_allocator {
	enum tip_allocator_id id;
	bool owns_all;			/* every buffer has an ownership */
	/* The caller would take up to @wanted of the blocks on offer. */
	bool (*offer)(struct tip_pool *pool, u32 wanted, struct tip_offer *offer);
	/* Give @spared the place that @victim had. */
	void (*exchange)(struct tip_pool *pool, struct tip_buf *spared, struct tip_buf *victim);
};

/* What one call of the prefetcher may do. */
struct tip_walk_limits {
	u64 depth;
	u32 enough;		/* blocks on hand, beyond which depth is not worth a refetch */
	u32 min_due;		/* wait until this many blocks are due */
	u32 request;		/* blocks in one */
	u32 batch;		/* if set, this many requests, sorted, and then wait */
	bool cluster;
};

struct tip_timing {
	bool (*limits)(struct tip_stream *stream, struct tip_walk_limits *limits);
	bool (*outbids)(const struct tip_bid *bid, const struct tip_offer *offer);
	/* The times and the horizon with which to value an ejection. */
	u64 (*horizon)(const struct tip_stream *stream, struct tip_times *times);
};

extern const struct tip_allocator tip_cost_benefit, tip_lru_sp;

static inline u32 tip_block_hash(const struct tip_file *file, u32 index)
{
	/* The multiplier differs by file, so that no fixed stride always collides. */
	u64 mixed = (u64)(index + file->id) * (0x9e3779b97f4a7c15ULL + 2ULL * file->id);

	return mixed >> 32;
}

/* All of a cluster's entries are on one chain of the table. */
static inline u32 tip_cluster_hash(const struct tip_file *file, u32 index)
{
	return tip_block_hash(file, index / TIP_CLUSTER);
}

static inline u32 tip_cluster_end(u32 index)
{
	return (index | (TIP_CLUSTER - 1)) + 1;
}

/* The block that a hint values least. */
static inline u32 tip_buf_last(const struct tip_buf *buf)
{
	return tip_buf_end(buf) - 1;
}

static inline bool tip_is_history(const struct tip_stream *stream)
{
	return stream == &stream->pool->history;
}

/* So much room that not even the order of the buffers matters yet. */
static inline bool tip_pool_is_under_quarter_full(const struct tip_pool *pool)
{
	return tip_pool_resident(pool) < pool->size / 4;
}

static inline enum tip_queue_id tip_class_by_size(const struct tip_pool *pool,
						  const struct tip_file *file)
{
	return file->blocks >= pool->large_file ? TIP_QUEUE_LARGE : TIP_QUEUE_SMALL;
}

static inline struct tip_name *tip_first_name(const struct tip_stream *stream,
					      const struct tip_file *file)
{
	struct tip_name *name;

	hlist_for_each_entry(name, &file->names, file_link)
		if (name->stream == stream)
			break;
	return name;
}

/* plan.c */
void tip_plan_fetch(struct tip_plan *plan, const struct tip_fetch *fetch);
void tip_plan_evict(struct tip_pool *pool, const struct tip_victim *victim);
void tip_plan_name(struct tip_plan *plan, struct tip_name *name, unsigned int deed);

/* buffers.c */
void tip_buffers_init(struct tip_pool *pool);
struct tip_buf *tip_buf_add(struct tip_pool *pool, struct tip_file *file, u32 index, u32 count);
u32 tip_missing_until(const struct tip_pool *pool, struct tip_file *file, u32 first, u32 end);
void tip_buf_untrack(struct tip_pool *pool, struct tip_buf *buf);
struct tip_buf *tip_buf_split(struct tip_pool *pool, struct tip_buf *buf, u32 block);
struct tip_buf *tip_buf_take(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 end);
void tip_buf_hold(struct tip_pool *pool, struct tip_buf *buf);
void tip_buf_drop(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 count);
void tip_buf_forget(struct tip_pool *pool, struct tip_buf *buf);

/* placement.c */
u32 tip_buf_place(struct tip_pool *pool, struct tip_buf *buf);
void tip_release_held(struct tip_pool *pool, u32 keep);
void tip_buf_evict(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 count);

/* pool.c */
u32 tip_buy(struct tip_pool *pool, const struct tip_bid *bid);
u32 tip_pool_allowance(const struct tip_pool *pool);
void tip_pool_tick(struct tip_pool *pool, u32 accesses);

/* queue.c */
void tip_queue_init(struct tip_queue *queue);
void tip_queue_enter(struct tip_pool *pool, struct tip_buf *buf, enum tip_queue_id id);
void tip_queue_leave(struct tip_queue *queue, u16 epoch, u32 count);
void tip_queue_hit(struct tip_queue *queue, u16 epoch, u32 count, u64 saved);
void tip_queue_track(struct tip_pool *pool, struct tip_buf *buf);
u64 tip_queue_value(const struct tip_pool *pool, const struct tip_buf *buf);
struct tip_buf *tip_queue_coldest(struct tip_queue *queue, u64 *value);
void tip_queue_revalue(struct tip_pool *pool, enum tip_queue_id id);
void tip_queue_age(struct tip_queue *queue);
void tip_queue_curve(const struct tip_pool *pool, u32 *curve);

/* ghosts.c */
void tip_ghost_add(struct tip_pool *pool, const struct tip_buf *buf);
u32 tip_ghosts_take(struct tip_pool *pool, const struct tip_buf *buf, struct tip_stamp *stamps);
size_t tip_ghost_bytes(const struct tip_ghosts *ghosts);

/* script.c */
void tip_script_expand(struct tip_stream *stream, u32 budget);
void tip_script_clear(struct tip_stream *stream);

/* all_cached.c */
bool tip_all_cached_update(struct tip_stream *stream);
bool tip_all_cached_covers(struct tip_access *access, const struct tip_step *step);
bool tip_all_cached_reveal(struct tip_stream *stream, struct tip_file *file, u32 block);

/* sequence.c */
struct tip_step *tip_step_append(struct tip_name *name, u32 first, u32 last, u32 end);
struct tip_step *tip_step_append_whole(struct tip_name *name);
bool tip_step_split(struct tip_step *step, u32 block);
void tip_step_remove(struct tip_step *step);
void tip_step_discard(struct tip_step *step);
void tip_step_skip(struct tip_step *step, u32 end);
void tip_settle(struct tip_stream *stream, const struct tip_step *through);
struct tip_step *tip_find_use(const struct tip_stream *stream, const struct tip_file *file,
			      u32 block, bool nearest);
struct tip_step *tip_find_next_use(const struct tip_stream *stream, const struct tip_file *file,
				   u32 block, u32 *end);
struct tip_step *tip_name_next_use(struct tip_name *name, u32 block, u32 *end);

static inline struct tip_step *tip_first_step(struct tip_stream *stream)
{
	return list_first_entry_or_null(&stream->steps, struct tip_step, link);
}

static inline struct tip_step *tip_next_step(struct tip_step *step)
{
	if (list_is_last(&step->link, &step->name->stream->steps))
		return NULL;
	return list_next_entry(step, link);
}

static inline u64 tip_position(const struct tip_step *step, u32 block)
{
	return step->position + (step->settled ? 0 : step->name->stream->size_correction) +
	       (block - step->first);
}

/* Negative for what the reader has passed over. */
static inline s64 tip_distance(const struct tip_step *step, u32 block)
{
	return tip_position(step, block) - step->name->stream->matcher.position;
}

static inline bool tip_step_has(const struct tip_step *step, u32 block)
{
	return block >= step->next && block < step->end;
}

/* match.c */
void tip_matcher_reset(struct tip_stream *stream, bool trusted);
struct tip_step *tip_match(struct tip_stream *stream, struct tip_file *file, u32 block, u32 count,
			   bool missing);
void tip_consume(struct tip_step *step, u32 count);

/* estimator.c */
bool tip_stream_track(struct tip_step *step, struct tip_buf *buf);
void tip_stream_untrack(struct tip_buf *buf);
void tip_step_hand_over(struct tip_step *step, u32 first, u32 end, struct tip_step *heir);
void tip_stream_release_all(struct tip_stream *stream);
void tip_stream_times(const struct tip_stream *stream, struct tip_times *times);
u32 tip_stream_rate(const struct tip_stream *stream);
u64 tip_hint_value(const struct tip_step *step, u32 block);
struct tip_step *tip_best_claim(const struct tip_buf *buf, const struct tip_stream *except,
				u64 *value, u32 *end);
struct tip_step *tip_any_claim(const struct tip_buf *buf, u32 *end);

/* opener.c */
void tip_open_ahead(struct tip_stream *stream, u64 depth);
void tip_step_hold(struct tip_step *step);
void tip_step_unhold(struct tip_step *step);
/* prefetch.c */
u64 tip_frontier(const struct tip_stream *stream);
void tip_prefetch_missed(struct tip_stream *stream);

/* timing.c */
const struct tip_timing *tip_timing_get(enum tip_timing_id id);
u32 tip_stream_max_untold(const struct tip_stream *stream);
void tip_round_check(struct tip_stream *stream, u64 now);
bool tip_request_outbids(const struct tip_bid *bid, const struct tip_offer *offer);
bool tip_neighbour_outbids(const struct tip_bid *bid, const struct tip_offer *offer);

/* readahead.c */
struct tip_run *tip_run_follow(struct tip_pool *pool, struct tip_access *access, u32 first,
			       u32 count);
u32 tip_run_request(const struct tip_run *run);
bool tip_run_is_sequential(const struct tip_run *run);
void tip_read_ahead(struct tip_pool *pool, struct tip_access *access, struct tip_run *run,
		    bool missed, bool used_guess, bool small);
void tip_runs_finish(struct tip_file *file);
void tip_forget_faulted_files(struct tip_pool *pool);

/* sequels.c */
void tip_sequel_note(struct tip_access *access, u32 first, u32 end);

/* guesses.c */
u32 tip_guess(struct tip_pool *pool, struct tip_access *access, const struct tip_guess *guess);
void tip_guesses_sweep(struct tip_pool *pool);
void tip_guesses_used(struct tip_pool *pool, u32 count);
void tip_guesses_wasted(struct tip_pool *pool, u32 count);

/* history.c */
void tip_history_age(struct tip_pool *pool);
void tip_history_note(struct tip_pool *pool, struct tip_access *access, u32 first, u32 count,
		      bool missed);

/* owners.c */
void tip_owners_init(struct tip_owners *owners);
void tip_owners_destroy(struct tip_owners *owners);
void __tip_owner_use(struct tip_pool *pool, struct tip_buf *buf, struct tip_stream *stream,
		     bool read);
void tip_owner_forget(struct tip_pool *pool, struct tip_buf *buf);
void tip_owner_leave(struct tip_stream *stream);
void tip_owner_substitute(struct tip_pool *pool, struct tip_offer *offer, bool hinted_too);
void tip_owner_commit(struct tip_pool *pool, const struct tip_offer *offer);
bool tip_placeholder_offer(struct tip_pool *pool, const struct tip_bid *bid,
			   struct tip_offer *offer);
size_t tip_owners_bytes(const struct tip_owners *owners);

static inline bool tip_is_owner(const struct tip_pool *pool, const struct tip_stream *stream)
{
	return pool->allocator->owns_all || (stream && stream->advised);
}

static inline void tip_owner_use(struct tip_pool *pool, struct tip_buf *buf,
				 struct tip_stream *stream, bool read)
{
	if (buf->owned || tip_is_owner(pool, stream))
		__tip_owner_use(pool, buf, stream, read);
}

/* How many of the blocks from @first to @end may share an entry that @stream makes. */
static inline u32 tip_entry_length(const struct tip_pool *pool, const struct tip_stream *stream,
				   u32 first, u32 end)
{
	return tip_is_owner(pool, stream) ? 1 : min(end, tip_cluster_end(first)) - first;
}

#endif
