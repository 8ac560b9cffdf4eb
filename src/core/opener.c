// SPDX-License-Identifier: GPL-2.0
/*
 * Opening names ahead of the prefetcher. A step holds its name open from when
 * it nears the horizon until the prefetcher has passed it, so a long list of
 * names keeps few files open.
 */
#include "core.h"

#define MAX_OPEN	256
#define MIN_OPENING	4U
#define MAX_OPENING	64U
#define STEP_BUDGET	1024
/* A step longer than this is not worth checking for missing blocks in advance. */
#define MAX_CHECKED	64

static void close_if_unused(struct tip_name *name)
{
	if (name->holds || name->stays_open || name->state != TIP_OPEN)
		return;
	name->state = TIP_CLOSED;
	name->stream->prefetcher.open--;
	tip_plan_name(&name->stream->pool->plan, name, TIP_CLOSE_NAME);
}

void tip_step_hold(struct tip_step *step)
{
	struct tip_name *name = step->name;
	struct tip_prefetcher *prefetcher = &name->stream->prefetcher;

	if (name->state == TIP_CLOSED) {
		tip_plan_name(&name->stream->pool->plan, name, TIP_LOOK_UP_NAME);
		refcount_inc(&name->refs);
		name->state = TIP_OPENING;
		prefetcher->open++;
		prefetcher->opening++;
	}
	name->holds += !step->holds;
	step->holds = true;
}

void tip_step_unhold(struct tip_step *step)
{
	if (!step->holds)
		return;
	step->holds = false;
	step->name->holds--;
	close_if_unused(step->name);
}

/* The answer to TIP_LOOK_UP_NAME; @file is NULL if it failed. */
void tip_name_opened(struct tip_name *name, struct tip_file *file)
{
	struct tip_prefetcher *prefetcher = &name->stream->prefetcher;

	prefetcher->opening--;
	prefetcher->opened = min(prefetcher->opened + 1, MAX_OPENING);
	name->was_opened = file;
	if (file) {
		name->state = TIP_OPEN;
		tip_name_bind(name, file);
		close_if_unused(name);
	} else {
		name->state = TIP_FAILED;
		prefetcher->open--;
	}
	tip_name_put(name);
}

/* The host cannot open more files now. The next call of the prefetcher asks again. */
void tip_name_postponed(struct tip_name *name)
{
	struct tip_prefetcher *prefetcher = &name->stream->prefetcher;

	prefetcher->opening--;
	prefetcher->open--;
	prefetcher->to_open = prefetcher->step;
	name->state = TIP_CLOSED;
	tip_name_put(name);
}

/* Prefetch nothing more for @name. False if it had failed, or is being opened. */
bool tip_name_fail(struct tip_name *name)
{
	if (name->state == TIP_FAILED || name->state == TIP_OPENING)
		return false;
	if (name->state == TIP_OPEN && !name->stays_open) {
		name->stream->prefetcher.open--;
		tip_plan_name(&name->stream->pool->plan, name, TIP_CLOSE_NAME);
	}
	name->state = TIP_FAILED;
	return true;
}

static bool is_cached(const struct tip_step *step)
{
	struct tip_file *file = step->name->file;
	u32 block, end;

	if (!file)
		return false;
	end = min(step->end, file->blocks);
	if (end > step->next + MAX_CHECKED)
		return false;
	for (block = step->next; block < end; block++)
		if (!tip_host_cached(file, block))
			return false;
	return true;
}

/* Lookups take their own trips to the disk, so they run twice as far ahead as fetches. */
void tip_open_ahead(struct tip_stream *stream, u64 depth)
{
	struct tip_prefetcher *prefetcher = &stream->prefetcher;
	int budget = STEP_BUDGET;
	struct tip_step *step;

	while ((step = prefetcher->to_open) && budget-- &&
	       tip_distance(step, step->next) < (s64)(2 * depth)) {
		if (step->name->state != TIP_CLOSED) {
			tip_step_hold(step);
		} else if (!is_cached(step)) {
			/* Start slowly: the first files may be large, and the rest far off. */
			if (prefetcher->open >= MAX_OPEN ||
			    prefetcher->opening >= max(prefetcher->opened, MIN_OPENING))
				return;
			tip_step_hold(step);
		}
		prefetcher->to_open = tip_next_step(step);
	}
}
