/* SPDX-License-Identifier: GPL-2.0 */
/* What one user may hold, over all of their streams. */
#ifndef TIP_QUOTA_H
#define TIP_QUOTA_H

#include <linux/atomic.h>
#include <linux/list.h>
#include <linux/uidgid.h>

enum tip_resource {
	TIP_STREAMS,
	TIP_EXTENTS,
	TIP_NAMES,
	TIP_FILES,
	TIP_RESOURCES,
};

struct tip_quota {
	struct list_head link;
	kuid_t uid;
	unsigned int refs;
	atomic_long_t used[TIP_RESOURCES];
	/* The user's own workers, so that a hung mount stalls nobody else. */
	struct workqueue_struct *wq;
};

extern unsigned long tip_limits[TIP_RESOURCES];

struct tip_quota *tip_quota_get(void);
void tip_quota_put(struct tip_quota *quota);
/* Returns the resource's own errno when it is exhausted. */
int tip_quota_charge(struct tip_quota *quota, enum tip_resource resource, long amount);

static inline void tip_quota_refund(struct tip_quota *quota, enum tip_resource resource,
				    long amount)
{
	atomic_long_sub(amount, &quota->used[resource]);
}

#endif
