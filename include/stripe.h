/* SPDX-License-Identifier: GPL-2.0 */
/* What the prefetcher and the tipstripe target tell each other. */
#ifndef TIP_STRIPE_H
#define TIP_STRIPE_H

#include <linux/list_bl.h>
#include <linux/types.h>

struct folio;

struct tip_stripe_load {
	u32 members;
	u32 idle_members;	/* with room for a request, and none queued */
	u64 worst_wait_ns;	/* for a new prefetch at the busiest or slowest */
	u64 service_ns;		/* of one request, the mean over the members */
};

/* src/block. The queries may come from any task, and never sleep. */
int tip_stripe_init(void);
void tip_stripe_exit(void);
/* False if @dev is no tipstripe device. */
bool tip_stripe_get_load(dev_t dev, struct tip_stripe_load *load);
/* A reader is about to wait for @folio, of a file system on @dev. */
void tip_stripe_promote(dev_t dev, struct folio *folio);

struct tip_prefetch {
	u64 needed_at;		/* by the reader, on the clock of ktime_get_ns() */
	bool unmarked;		/* its bios may lack REQ_RAHEAD */
	bool watched;		/* the prefetcher itself will wait for it */
	/* The target's own. */
	struct task_struct *submitter;
	struct hlist_bl_node link;
};

/* The reads that the current task submits between these two are @prefetch. */
void tip_stripe_begin_prefetch(struct tip_prefetch *prefetch);
void tip_stripe_end_prefetch(struct tip_prefetch *prefetch);

#endif
