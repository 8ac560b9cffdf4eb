// SPDX-License-Identifier: GPL-2.0
/*
 * Opening names ahead of the prefetcher. A step holds its target open from when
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

static void close_if_unused(struct tip_target *target)
{
	if (target->holds || target->stays_open || target->state != TIP_OPEN)
		return;
	target->state = TIP_CLOSED;
	target->stream->prefetcher.open--;
	tip_host_close(target);
}

/* False if the host cannot open more files now. */
bool tip_step_hold(struct tip_step *step)
{
	struct tip_target *target = step->target;
	struct tip_prefetcher *prefetcher = &target->stream->prefetcher;

	if (step->holds)
		return true;
	if (target->state == TIP_CLOSED) {
		if (!tip_host_open(target))
			return false;
		refcount_inc(&target->refs);
		target->state = TIP_OPENING;
		prefetcher->open++;
		prefetcher->opening++;
	}
	step->holds = true;
	target->holds++;
	return true;
}

void tip_target_unhold(struct tip_target *target)
{
	target->holds--;
	close_if_unused(target);
}

void tip_step_unhold(struct tip_step *step)
{
	if (!step->holds)
		return;
	step->holds = false;
	tip_target_unhold(step->target);
}

/* The answer to tip_host_open(); @file is NULL if it failed. This may free @target. */
void tip_target_opened(struct tip_target *target, struct tip_file *file)
{
	struct tip_prefetcher *prefetcher = &target->stream->prefetcher;

	prefetcher->opening--;
	prefetcher->opened = min(prefetcher->opened + 1, MAX_OPENING);
	target->was_opened = file;
	if (file) {
		target->state = TIP_OPEN;
		tip_target_bind(target, file);
		close_if_unused(target);
	} else {
		target->state = TIP_FAILED;
		prefetcher->open--;
	}
	tip_target_put(target);
}

/* Prefetch nothing more for @target. False if it had failed, or is being opened. */
bool tip_target_fail(struct tip_target *target)
{
	if (target->state == TIP_FAILED || target->state == TIP_OPENING)
		return false;
	if (target->state == TIP_OPEN && !target->stays_open) {
		target->stream->prefetcher.open--;
		tip_host_close(target);
	}
	target->state = TIP_FAILED;
	return true;
}

static bool is_cached(const struct tip_step *step)
{
	struct tip_file *file = step->target->file;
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
		if (step->target->state != TIP_CLOSED) {
			tip_step_hold(step);
		} else if (!is_cached(step)) {
			/* Start slowly: the first files may be large, and the rest far off. */
			if (prefetcher->open >= MAX_OPEN ||
			    prefetcher->opening >= max(prefetcher->opened, MIN_OPENING) ||
			    !tip_step_hold(step))
				return;
		}
		prefetcher->to_open = tip_next_step(step);
	}
}
