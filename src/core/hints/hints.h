/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Hints
 *
 * The order that a stream has disclosed, and where its reader is in it. Hints wait in
 * batches, compactly, as they were disclosed. The nearest of them are expanded into
 * steps, which are indexed by block. A position counts blocks from the start.
 */
#ifndef TIP_HINTS_HINTS_H
#define TIP_HINTS_HINTS_H

#include "core/books/books.h"
#include "core/core.h"

/* Bounds the search among the streams, or the names, that disclose one file. */
#define TIP_MAX_CLAIMANTS	64

/* One extent of the order. steps.c keeps it. */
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
	u32 tracked;		/* entries of the books; value/ counts them */
	bool in_tree:1;
	bool unsized:1;		/* a whole file, of unknown size */
	bool settled:1;
	bool holds:1;
};

/* Where the reader is in the sequence, and whether to believe the hints. match.c keeps it. */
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

/* How many names are open, for names.c. */
struct tip_lookups {
	u32 open;		/* or being opened */
	u32 opening;
};

/**
 * struct tip_hints - the hints of one stream, guarded by its pool's lock
 * @books: of that pool
 * @stats: the stream's
 * @guessed: they are the pool's own history, not a program's word
 * @batches: the hints that are not steps yet
 * @nr_ranges: the extents in those
 * @steps: in order
 * @nr_steps: how many
 * @next_order: numbers them
 * @unsettled: the first whose position may change
 * @tail: the position after the last, less @size_correction
 * @size_correction: by how much whole files have been larger than they first counted
 * @to_fetch: the next step for the prefetcher to look at
 * @to_fetch_block: and where in it
 * @to_open: the next whose name is to be looked up
 * @lookups: the names that are open
 * @matcher: the reader's place
 */
struct tip_hints {
	struct tip_books *books;
	struct tip_stats *stats;
	bool guessed;

	struct list_head batches;
	u64 nr_ranges;

	struct list_head steps;
	u32 nr_steps;
	u32 next_order;
	struct tip_step *unsettled;
	u64 tail;
	u64 size_correction;
	struct tip_step *to_fetch;
	u32 to_fetch_block;
	struct tip_step *to_open;

	struct tip_lookups lookups;
	struct tip_matcher matcher;
};

/* names.c */
void tip_name_setup(struct tip_name *name, struct tip_hints *hints);
void tip_name_set_file(struct tip_name *name, struct tip_file *file);
void tip_name_answered(struct tip_name *name, bool opened);
void tip_step_hold(struct tip_step *step);
void tip_step_unhold(struct tip_step *step);
void tip_open_ahead(struct tip_hints *hints, u64 depth);

/* steps.c */
struct tip_step *tip_step_append(struct tip_name *name, u32 first, u32 last, u32 end);
struct tip_step *tip_step_append_whole(struct tip_name *name);
void tip_settle(struct tip_hints *hints, const struct tip_step *through);
struct tip_step *tip_step_cut(struct tip_step *step, u32 block);
void tip_step_free(struct tip_step *step);
struct tip_step *tip_find_use(const struct tip_hints *hints, const struct tip_file *file,
			      u32 block);
struct tip_step *tip_find_next_use(const struct tip_hints *hints, const struct tip_file *file,
				   u32 block, u32 *end);
struct tip_step *tip_name_next_use(struct tip_name *name, u32 block, u32 *end);

/* match.c */
void tip_matcher_reset(struct tip_hints *hints, bool trusted);
struct tip_step *tip_match_nearby(const struct tip_hints *hints, const struct tip_file *file,
				  u32 block);
bool tip_match_is_believed(struct tip_step *step, u32 block, u32 count, u32 depth);
void tip_match_advance(struct tip_step *step, u32 count);
struct tip_step *tip_match_passed_over(struct tip_hints *hints, u64 *wrong);
void tip_match_judge(struct tip_hints *hints, u64 wrong);

static inline struct tip_name *tip_first_name(const struct tip_hints *hints,
					      const struct tip_file *file)
{
	struct tip_name *name;

	hlist_for_each_entry(name, &file->names, file_link)
		if (name->hints == hints)
			break;
	return name;
}

static inline struct tip_step *tip_first_step(struct tip_hints *hints)
{
	return list_first_entry_or_null(&hints->steps, struct tip_step, link);
}

static inline struct tip_step *tip_next_step(struct tip_step *step)
{
	if (list_is_last(&step->link, &step->name->hints->steps))
		return NULL;
	return list_next_entry(step, link);
}

static inline u64 tip_position(const struct tip_step *step, u32 block)
{
	return step->position + (step->settled ? 0 : step->name->hints->size_correction) +
	       (block - step->first);
}

/* Negative for what the reader has passed over. */
static inline s64 tip_distance(const struct tip_step *step, u32 block)
{
	return tip_position(step, block) - step->name->hints->matcher.position;
}

static inline bool tip_step_has(const struct tip_step *step, u32 block)
{
	return block >= step->next && block < step->end;
}

/* The position up to which the prefetcher has dealt with the sequence. */
static inline u64 tip_frontier(const struct tip_hints *hints)
{
	const struct tip_step *step = hints->to_fetch;

	if (!step)
		return hints->tail + hints->size_correction;
	return tip_position(step, max(hints->to_fetch_block, step->next));
}

/* Walk the sequence again, from the reader on. */
static inline void tip_rewind(struct tip_hints *hints)
{
	hints->to_fetch = hints->matcher.current_step;
	hints->to_fetch_block = 0;
	hints->to_open = hints->to_fetch;
}

#endif
