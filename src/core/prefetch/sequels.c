// SPDX-License-Identifier: GPL-2.0
/*
 * A program that reads a header, and then what that points to, can disclose only
 * the first. Once several hinted reads in a row have had such a sequel just after
 * them, the coming hints are guessed to have one too. Only a sequel makes more
 * guesses, so they end with the habit.
 */
#include "guesses.h"

#define MAX_REACH	TIP_CLUSTER
/* Hinted reads without a sequel, before the habit is taken to be over. */
#define MAX_PAUSE	4
#define CONFIRMATIONS	3
#define RAMP		4
#define MAX_STEPS_AHEAD	64U
/* The reach is kept in these parts of a block, so that it can shrink slowly. */
#define REACH_SCALE	16

/* It follows the longer sequels: a block too many costs far less than a miss. */
static void learn_reach(struct tip_sequels *sequels, u32 blocks)
{
	u32 reach = blocks * REACH_SCALE;

	if (reach > sequels->reach)
		sequels->reach += DIV_ROUND_UP(reach - sequels->reach, 2);
	else
		sequels->reach -= (sequels->reach - reach) / 16;
}

/* The name may be closed again by now, so the file must need no opening. */
static bool may_fetch_from(const struct tip_name *name)
{
	return (name->stays_open || name->was_opened) && name->state != TIP_FAILED &&
	       tip_host_can_reach(name->file);
}

static void guess_after(struct tip_access *access, const struct tip_step *step, u32 distance)
{
	const struct tip_sequels *sequels = &access->stream->prefetcher->sequels;
	struct tip_file *file = step->name->file;

	if (step->end >= file->blocks || !may_fetch_from(step->name))
		return;
	tip_guess(access->stream->pool, access, &(struct tip_guess) {
		.file = file,
		.first = step->end,
		.count = min(DIV_ROUND_UP(sequels->reach, REACH_SCALE), file->blocks - step->end),
		.distance = distance,
		.confirmations = sequels->confirmations,
	});
}

static void guess_ahead(struct tip_access *access)
{
	struct tip_stream *stream = access->stream;
	struct tip_sequels *sequels = &stream->prefetcher->sequels;
	struct tip_step *step = stream->hints.matcher.current_step;
	u32 window = min3(RAMP * sequels->confirmations, MAX_STEPS_AHEAD,
			  stream->pool->limit / 4 / MAX_REACH);
	u32 ahead;

	for (ahead = 0; step && step->name->file && ahead < window; ahead++) {
		if ((s32)(step->order - sequels->next_order) >= 0) {
			guess_after(access, step, ahead);
			sequels->next_order = step->order + 1;
		}
		step = tip_next_step(step);
	}
}

/* The blocks of @access from @first to @end had no hint, and were missing or guessed. */
void tip_sequel_note(struct tip_access *access, u32 first, u32 end)
{
	struct tip_stream *stream = access->stream;
	struct tip_sequels *sequels = &stream->prefetcher->sequels;
	struct tip_step *next = stream->hints.matcher.current_step;

	if (!next || !sequels->since || sequels->file_id != access->file->id ||
	    first < sequels->end || end - sequels->end > MAX_REACH)
		return;
	if (sequels->since > MAX_PAUSE || !sequels->confirmations) {
		sequels->confirmations = 0;
		sequels->next_order = next->order;
	}
	sequels->since = 0;
	sequels->confirmations = min(sequels->confirmations + 1, MAX_STEPS_AHEAD);
	learn_reach(sequels, end - sequels->end);
	if (sequels->confirmations >= CONFIRMATIONS && stream->hints.matcher.trusted)
		guess_ahead(access);
}
