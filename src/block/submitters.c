// SPDX-License-Identifier: GPL-2.0
/* The tasks that are submitting a prefetch. A bio has no room for a mark of ours. */
#include <linux/hash.h>
#include <linux/sched.h>

#include "tipstripe.h"

/* More than the processors that submit at once, on most machines. */
#define BUCKET_BITS	8

static struct hlist_bl_head submitters[1 << BUCKET_BITS];

static struct hlist_bl_head *current_bucket(void)
{
	return &submitters[hash_ptr(current, BUCKET_BITS)];
}

/**
 * tip_stripe_begin_prefetch() - mark the reads that the current task submits from now on
 * @prefetch: what they are
 */
void tip_stripe_begin_prefetch(struct tip_stripe_prefetch *prefetch)
{
	struct hlist_bl_head *bucket = current_bucket();

	prefetch->submitter = stripe_any_registered() ? current : NULL;
	if (!prefetch->submitter)
		return;
	hlist_bl_lock(bucket);
	hlist_bl_add_head(&prefetch->link, bucket);
	hlist_bl_unlock(bucket);
}

/**
 * tip_stripe_end_prefetch() - stop marking them
 * @prefetch: as it was begun
 */
void tip_stripe_end_prefetch(struct tip_stripe_prefetch *prefetch)
{
	struct hlist_bl_head *bucket = current_bucket();

	if (!prefetch->submitter)
		return;
	hlist_bl_lock(bucket);
	hlist_bl_del(&prefetch->link);
	hlist_bl_unlock(bucket);
}

const struct tip_stripe_prefetch *stripe_current_prefetch(void)
{
	struct hlist_bl_head *bucket = current_bucket();
	struct tip_stripe_prefetch *prefetch, *found = NULL;
	struct hlist_bl_node *node;

	if (!in_task() || hlist_bl_empty(bucket))
		return NULL;
	hlist_bl_lock(bucket);
	hlist_bl_for_each_entry(prefetch, node, bucket, link)
		if (prefetch->submitter == current)
			found = prefetch;
	hlist_bl_unlock(bucket);
	return found;
}
