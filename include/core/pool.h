/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pool: the buffers that compete with each other. The caller serialises all
 * calls on a pool and its streams. Sizes are in blocks, and times in nanoseconds.
 */
#ifndef TIP_CORE_POOL_H
#define TIP_CORE_POOL_H

#include <linux/bitmap.h>
#include <linux/list.h>
#include <asm/page.h>

#include "core/model.h"
#include "core/plan.h"
#include "core/stream.h"
#include "core/table.h"
#include "tip.h"

/* A block is a page, whatever size that is. */
#define TIP_BLOCK_SHIFT		PAGE_SHIFT
#define TIP_BLOCK_SIZE		(1U << TIP_BLOCK_SHIFT)
/* Blocks beyond this one are left to the kernel. */
#define TIP_LAST_BLOCK		0xffff0000U
#define TIP_MAX_BUFFERS		(1U << 28)
#define TIP_MAX_ACCESS		256
/* A program may map this many files, and read them in turn. */
#define TIP_FAULTED_FILES	256

struct tip_file {
	struct hlist_head names;
	struct tip_device *device;
	struct tip_runs *runs;
	struct tip_file *next_planned;
	u32 refs;
	u32 id;			/* a hash that outlasts this structure, for ghosts */
	u32 place;		/* orders files roughly as they lie on the device */
	u32 blocks;
	u32 partial;		/* one past the block that the last read ended inside */
	bool remembered;	/* among the pool's faulted files */
	bool planned;
};

enum tip_queue_id {
	TIP_QUEUE_LEFTOVER,	/* read as hinted, and not hinted again */
	TIP_QUEUE_LARGE,
	TIP_QUEUE_SMALL,
	TIP_QUEUE_GUESSED,	/* read ahead without a hint, and not used yet */
	TIP_QUEUES,
	TIP_QUEUE_NONE = TIP_QUEUES,
};

/* Several estimators may know a buffer, but exactly one tracks it. */
enum tip_tracker {
	TIP_UNTRACKED,		/* only within a call */
	TIP_BY_READER,		/* being read, so not for sale */
	TIP_BY_QUEUE,
	TIP_BY_STREAM,
	TIP_BY_ORPHANS,
};

/* The unit that a rotating disk reads almost as cheaply as one block. */
#define TIP_CLUSTER		16
#define TIP_EPOCH_BITS		14

/* An entry in the books: adjacent blocks of one aligned cluster, alike in all else. */
struct tip_buf {
	struct tip_node node;
	struct tip_file *file;
	union {
		struct list_head link;
		struct {			/* TIP_BY_STREAM */
			struct tip_step *step;
			u32 slot;
			u32 order;	/* the step's */
		};
	};
	u32 index;
	u32 count:5;
	u32 queue:3;
	u32 tracker:3;
	u32 attempts:2;		/* evictions that failed */
	u32 prefetched:1;	/* for a hint, and not read yet */
	u32 adopted:1;		/* somebody else brought it in */
	u32 faulted:1;		/* mapped by a reader that is done with it */
	u32 overdue:1;		/* a guess that was unread at the last sweep */
	u32 owned:1;		/* has a struct tip_ownership, and is one block */
	u32 epoch:TIP_EPOCH_BITS;	/* its place in @queue */
};

#define TIP_SEGMENTS		TIP_CURVE_POINTS
#define TIP_EPOCHS		(TIP_SEGMENTS + 8)

struct tip_epoch {
	struct list_head tracked;	/* oldest first */
	u32 count;			/* ghosts and untracked buffers too */
	u16 id;
	u16 segment;
};

struct tip_queue {
	struct tip_epoch epochs[TIP_EPOCHS];	/* oldest first */
	u64 gain[TIP_SEGMENTS];			/* the time that hits saved */
	u64 value[TIP_SEGMENTS + 1];
	u32 hits[TIP_SEGMENTS];
	u32 entries;				/* aged, like the hits */
	u32 recent_entries;			/* aged, like the access rates */
	u32 nr_epochs;
	u32 coldest;				/* no earlier epoch tracks a buffer */
	u32 tracked;
};

struct tip_ghosts {
	struct tip_ghost *slots;
	u32 sets;
};

struct tip_owners {
	struct tip_table ownerships;
	struct tip_table placeholders;
	struct list_head by_use;		/* LRU-SP's list, oldest first */
	struct list_head placeholders_by_age;
	/* For tests, which show what each of the two is for. */
	bool no_swapping;
	bool no_placeholders;
};

struct tip_pool {
	const struct tip_allocator *allocator;
	u32 size;		/* beyond this, worthless buffers go */
	u32 limit;		/* beyond this, the least valuable go */
	u32 obtainable;		/* set only if the limit counts on memory that may never be freed */
	u32 large_file;		/* the size from which a file counts as sequential */
	u32 hold;		/* buffers spared after a read, for concurrent readers */

	struct tip_plan plan;
	u32 resident;
	struct tip_table bufs;
	struct tip_queue queues[TIP_QUEUES];
	struct tip_ghosts ghosts;
	struct tip_owners owners;
	struct list_head streams;
	struct list_head suppliers;	/* the streams that track a buffer */
	struct list_head held;
	struct list_head orphans;	/* resting after a failed eviction */
	struct list_head ripe_orphans;
	struct tip_stream history;	/* the guess that reads will recur */
	u64 history_proven;		/* when it last was of use, in accesses */
	u32 nr_held;
	u32 nr_orphans;

	u32 segment_size;
	u32 aged_accesses;	/* on the queues' time scale */
	u32 recent_accesses;	/* on the streams' */
	u32 since_valued;
	u32 since_ripened;

	/* Files that may have no block in the books, kept for the sake of their runs. */
	struct tip_file *faulted_files[TIP_FAULTED_FILES];
	u32 oldest_faulted;

	u64 guesses_swept;	/* when, in accesses */
	u32 guess_window;
	u32 guesses_to_forgive;
	u32 guesses_made;
	u32 guesses_used;

	u64 accesses;
	u64 fetched;
};

enum tip_access_flags {
	TIP_ACCESS_STARTS_INSIDE	= 1 << 0,	/* not at the start of its first block */
	TIP_ACCESS_ENDS_INSIDE		= 1 << 1,
	TIP_ACCESS_FAULT		= 1 << 2,
	TIP_ACCESS_RANDOM		= 1 << 3,	/* the program's own advice */
	TIP_ACCESS_SEQUENTIAL		= 1 << 4,
	TIP_ACCESS_ONCE			= 1 << 5,
	TIP_ACCESS_ONLY_IF_HINTED	= 1 << 6,	/* otherwise, take no notice of it */
	TIP_ACCESS_LATE			= 1 << 7,	/* it is over, and its file may be closed */
	TIP_ACCESS_CONGESTED		= 1 << 8,	/* no guess may be made for it */
};

/* A read that is about to happen, within its file. */
struct tip_access {
	struct tip_stream *stream;	/* or NULL */
	struct tip_file *file;
	u64 now;
	u32 first;
	u32 count;			/* 1 to TIP_MAX_ACCESS */
	u32 flags;
	u32 joined;			/* further reads that it stands for */
	DECLARE_BITMAP(absent, TIP_MAX_ACCESS);
	DECLARE_BITMAP(unready, TIP_MAX_ACCESS);	/* absent, or on its way */
	DECLARE_BITMAP(elsewhere, TIP_MAX_ACCESS);	/* charged to another cgroup */

	/* Results. The caller fetches what is absent, and @extra blocks after it. */
	u32 extra;
	u32 max_untold;			/* blocks of later hits that may be told late */
	bool hinted;
	bool streaming;			/* the blocks that follow are expected next */
	bool following;			/* a pattern needs to see each later access */
	bool scattered;			/* it has no hint, no pattern and no advice */
	bool all_cached;			/* later reads of the file may be taken to be hits */
};

/* An access that found all of its data, in short. */
struct tip_hit {
	u32 first;
	u8 count;
	u8 joined;
	u8 flags;
	u8 file:7;			/* an index into a list that comes with it */
	u8 elsewhere:1;
};

void tip_pool_init(struct tip_pool *pool, enum tip_allocator_id allocator);
void tip_pool_empty(struct tip_pool *pool);
void tip_pool_destroy(struct tip_pool *pool);
void tip_pool_resize(struct tip_pool *pool, u32 size, u32 limit);
bool tip_pool_trim(struct tip_pool *pool);
void tip_pool_idle(struct tip_pool *pool);
void tip_pool_access(struct tip_pool *pool, struct tip_access *access);
u32 tip_stream_tick_off(struct tip_stream *stream, struct tip_file *const *files,
			const struct tip_hit *hits, u32 count);
void tip_stream_count_hits(struct tip_stream *stream, u64 reads, u64 blocks);
u32 tip_pool_strike_lost(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 end);
void tip_pool_survived(struct tip_pool *pool, struct tip_file *file, u32 index, u32 attempts,
		       bool faulted);
void tip_pool_report(const struct tip_pool *pool, struct tip_pool_stats *stats);

struct tip_buf *tip_buf_find(const struct tip_pool *pool, const struct tip_file *file, u32 index);
struct tip_buf *tip_buf_next(const struct tip_pool *pool, const struct tip_file *file, u32 first,
			     u32 end);
static inline u32 tip_buf_end(const struct tip_buf *buf)
{
	return buf->index + buf->count;
}

/* Fetched ahead, so perhaps not even submitted. */
static inline bool tip_buf_is_unread(const struct tip_buf *buf)
{
	return buf->prefetched || buf->queue == TIP_QUEUE_GUESSED;
}

static inline u32 tip_pool_resident(const struct tip_pool *pool)
{
	return pool->resident;
}

/* No victim will be needed for a long time, so what is merely cached need not be tracked. */
static inline bool tip_pool_is_under_half_full(const struct tip_pool *pool)
{
	return tip_pool_resident(pool) < pool->size / 2;
}

#endif
