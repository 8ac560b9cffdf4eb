/* SPDX-License-Identifier: GPL-2.0 */
/* A pool: the buffers that compete with each other. */
#ifndef TIP_VALUE_POOL_H
#define TIP_VALUE_POOL_H

#include <linux/math64.h>

#include "core/books/ghosts.h"
#include "owners.h"
#include "queue.h"
#include "trial.h"

/* Blocks. In a smaller pool, a whole cluster would be too coarse a victim. */
#define TIP_WHOLE_POOL		(64 * TIP_CLUSTER)

/**
 * struct tip_pool - what competes for one cgroup's memory; the host's lock guards all of it
 * @books: its blocks
 * @allocator: chooses victims
 * @size: as in &struct tip_pool_size
 * @limit: likewise
 * @swing: likewise
 * @obtainable: likewise
 * @large_file: likewise
 * @potential: the room that the kernel's own policy would have
 * @yield_until: in accesses; it claims no foreign pages before
 * @backoff: how often in a row it has had to yield
 * @hold: blocks that are spared after a read, for concurrent readers
 * @segment_size: of the queues
 * @queues: the estimators of unhinted blocks
 * @ghosts: of those
 * @owners: who has which buffer, where that matters
 * @streams: all that are in it
 * @suppliers: those that track a buffer
 * @held: buffers that are being read
 * @orphans: victims that rest after a failed eviction
 * @ripe_orphans: those that have rested
 * @nr_held: blocks in @held
 * @nr_orphans: blocks in the other two
 * @accesses: blocks read, ever
 * @fetched: blocks fetched, ever
 * @aged_accesses: on the queues' time scale
 * @recent_accesses: on the streams'
 * @guesses_made: blocks, on that scale too
 * @guesses_used: those of them that were read
 * @guess_window: the most that one run may guess
 * @guesses_to_forgive: that may be wasted before it shrinks again
 * @since_valued: accesses since the queues' values were computed
 * @since_ripened: and since the orphans were offered again
 * @trial: whether it is worth leading without hints
 * @ghost_windows: hashes of where the kernel would have read around faults
 * @history: for prefetch/history.c
 * @faulted_files: for prefetch/readahead.c
 */
struct tip_pool {
	struct tip_books books;
	const struct tip_allocator *allocator;
	u32 size;
	u32 limit;
	u32 swing;
	u32 obtainable;
	u32 large_file;
	u32 potential;
	u64 yield_until;
	u32 backoff;
	u32 hold;
	u32 segment_size;

	struct tip_queue queues[TIP_QUEUES];
	struct tip_ghosts ghosts;
	struct tip_owners owners;
	struct list_head streams;
	struct list_head suppliers;
	struct list_head held;
	struct list_head orphans;
	struct list_head ripe_orphans;
	u32 nr_held;
	u32 nr_orphans;

	u64 accesses;
	u64 fetched;
	u32 aged_accesses;
	u32 recent_accesses;
	u32 guesses_made;
	u32 guesses_used;
	u32 guess_window;
	u32 guesses_to_forgive;
	u32 since_valued;
	u32 since_ripened;
	struct tip_trial trial;
	u32 ghost_windows[TIP_GHOST_WINDOWS];

	struct tip_history *history;
	struct tip_faulted_files *faulted_files;
};

void tip_pool_setup(struct tip_pool *pool, struct tip_memory *memory,
		    enum tip_allocator_id allocator);
void tip_pool_revalue(struct tip_pool *pool);

/* guessed.c */
void tip_guesses_used(struct tip_pool *pool, u32 count);
void tip_guesses_wasted(struct tip_pool *pool, u32 count);

static inline u32 tip_pool_resident(const struct tip_pool *pool)
{
	return pool->books.resident;
}

static inline u32 tip_pool_large_blocks(const struct tip_pool *pool)
{
	return pool->queues[TIP_QUEUE_LARGE].tracked + pool->queues[TIP_QUEUE_SCATTERED].tracked;
}

/* Up to eight runs may each have their window. */
static inline u32 tip_widest_guess_window(const struct tip_pool *pool)
{
	return max(pool->limit / 8, 1U);
}

/* No victim will be needed for a long time, so what is merely cached need not be tracked. */
static inline bool tip_pool_is_under_half_full(const struct tip_pool *pool)
{
	return tip_pool_resident(pool) < pool->size / 2;
}

/* So much room that not even the order of the buffers matters yet. */
static inline bool tip_pool_is_under_quarter_full(const struct tip_pool *pool)
{
	return tip_pool_resident(pool) < pool->size / 4;
}

/* The blocks of an entry may share a folio, so none of them is sold without the others. */
static inline bool tip_sells_whole(const struct tip_pool *pool, const struct tip_file *file)
{
	return file->large_folios && pool->limit >= TIP_WHOLE_POOL;
}

static inline enum tip_queue_id tip_class_by_size(const struct tip_pool *pool,
						  const struct tip_file *file)
{
	return file->blocks >= pool->large_file ? TIP_QUEUE_LARGE : TIP_QUEUE_SMALL;
}

#endif
