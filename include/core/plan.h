/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TIP_CORE_PLAN_H
#define TIP_CORE_PLAN_H

#include <linux/types.h>

/**
 * DOC: The plan
 *
 * The core only decides. Whatever it wants done, it adds to its pool's plan. Before
 * the host lets go of the pool it takes the plan over, first the victims and the fetches,
 * then the names, and last the files. Until then, all that the plan mentions stays valid.
 * The host may drop a victim or a fetch; that costs only time.
 */

/* Room for the largest sorted batch that a stream may ask for. */
#define TIP_PLAN_FETCHES	64

struct tip_file;
struct tip_name;

/**
 * struct tip_fetch - one request to a device
 * @file: whose blocks it is for
 * @name: the hint's, which is open; NULL for a guess, which is for the present reader
 * @needed_at: when the reader is expected to want it
 * @first: its first block
 * @count: how many it has
 * @watch: answer with tip_prefetch_arrived(), even if it is dropped
 * @probe: the device should be idle, so time it
 */
struct tip_fetch {
	struct tip_file *file;
	struct tip_name *name;
	u64 needed_at;
	u32 first;
	u32 count;
	bool watch;
	bool probe;
};

/**
 * struct tip_victim - blocks that have left the books, and are to leave the cache
 * @file: whose they are
 * @first: the first of them
 * @count: how many
 * @attempts: earlier evictions that failed; for any that stays, call tip_pool_survived()
 * @faulted: their reader has them mapped, and is done with them
 */
struct tip_victim {
	struct tip_file *file;
	u32 first;
	u8 count;
	u8 attempts;
	bool faulted;
};

/**
 * struct tip_plan - what the core wants done, guarded by its pool's lock
 * @victims: to evict, in order
 * @nr_victims: how many
 * @victim_blocks: their size
 * @fetches: to submit, in order
 * @nr_fetches: how many
 * @fetch_blocks: their size
 */
struct tip_plan {
	struct tip_victim *victims;
	u32 nr_victims;
	u32 victim_blocks;
	struct tip_fetch fetches[TIP_PLAN_FETCHES];
	u32 nr_fetches;
	u32 fetch_blocks;
	/* private: see tip_plan_next_name() and tip_plan_next_file() */
	u32 victim_capacity;
	struct tip_name *first_name, *last_name;
	struct tip_file *files;
};

/**
 * enum tip_name_deeds - what to do with a name, in this order
 * @TIP_CLOSE_NAME: let go of its file
 * @TIP_LOOK_UP_NAME: open it, and answer with tip_name_opened() or tip_name_postponed()
 * @TIP_FREE_NAME: it has no reference left
 */
enum tip_name_deeds {
	TIP_CLOSE_NAME		= 1 << 0,
	TIP_LOOK_UP_NAME	= 1 << 1,
	TIP_FREE_NAME		= 1 << 2,
};

struct tip_name *tip_plan_next_name(struct tip_plan *plan, unsigned int *deeds);
struct tip_file *tip_plan_next_file(struct tip_plan *plan);
void tip_file_put(struct tip_plan *plan, struct tip_file *file);

/* The host has the victims and the fetches. */
static inline void tip_plan_taken(struct tip_plan *plan)
{
	plan->nr_victims = 0;
	plan->victim_blocks = 0;
	plan->nr_fetches = 0;
	plan->fetch_blocks = 0;
}

static inline bool tip_plan_is_empty(const struct tip_plan *plan)
{
	return !plan->nr_victims && !plan->nr_fetches && !plan->first_name && !plan->files;
}

#endif
