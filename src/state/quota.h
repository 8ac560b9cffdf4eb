/* SPDX-License-Identifier: GPL-2.0 */
/* What one user may hold, over all of their streams. */
#ifndef TIP_STATE_QUOTA_H
#define TIP_STATE_QUOTA_H

#include "host/host.h"

struct tip_quota {
	struct list_head link;		/* this and @refs are guarded by quotas_lock */
	unsigned int refs;
	kuid_t uid;
	atomic_long_t used[TIP_RESOURCES];
	/* The user's own workers, so that a hung mount stalls nobody else. */
	struct workqueue_struct *wq;
};

struct tip_quota *tip_quota_get(void);
void tip_quota_put(struct tip_quota *quota);
int tip_quota_charge(struct tip_quota *quota, enum tip_resource resource, long amount);

static inline void tip_quota_refund(struct tip_quota *quota, enum tip_resource resource,
				    long amount)
{
	atomic_long_sub(amount, &quota->used[resource]);
}

#endif
