// SPDX-License-Identifier: GPL-2.0
/* Each user's counters and workers. */
#include <linux/cred.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>
#include <linux/workqueue.h>

#include "quota.h"

/* The workqueue's own default on the oldest kernel. */
#define WORKERS_PER_CPU		256

static const int refusals[TIP_RESOURCES] = {
	[TIP_STREAMS] = -EUSERS,
	[TIP_EXTENTS] = -ENOSPC,
	[TIP_NAMES] = -EDQUOT,
	[TIP_FILES] = -EMFILE,
};

static DEFINE_MUTEX(quotas_lock);
static LIST_HEAD(quotas);

/* The ids within a user namespace all count as the unprivileged user who made it. */
static kuid_t accountable_uid(void)
{
	struct user_namespace *ns;
	kuid_t uid = current_euid();

	for (ns = current_user_ns(); ns->parent; ns = ns->parent)
		if (!uid_eq(ns->owner, GLOBAL_ROOT_UID))
			uid = ns->owner;
	return uid;
}

static struct tip_quota *new_quota(kuid_t uid)
{
	struct tip_quota *quota = kzalloc(sizeof(*quota), GFP_KERNEL_ACCOUNT);

	if (!quota)
		return NULL;
	quota->uid = uid;
	quota->wq = alloc_workqueue("tip/%u", TIP_WQ_PERCPU, WORKERS_PER_CPU, __kuid_val(uid));
	if (!quota->wq) {
		kfree(quota);
		return NULL;
	}
	list_add(&quota->link, &quotas);
	return quota;
}

/**
 * tip_quota_get() - find or make the current user's quota
 *
 * Return: it, or NULL without memory.
 */
struct tip_quota *tip_quota_get(void)
{
	kuid_t uid = accountable_uid();
	struct tip_quota *quota;

	mutex_lock(&quotas_lock);
	list_for_each_entry(quota, &quotas, link)
		if (uid_eq(quota->uid, uid))
			goto found;
	quota = new_quota(uid);
found:
	if (quota)
		quota->refs++;
	mutex_unlock(&quotas_lock);
	return quota;
}

/**
 * tip_quota_put() - drop it, but not from one of its workers
 * @quota: from tip_quota_get()
 */
void tip_quota_put(struct tip_quota *quota)
{
	bool last;
	int i;

	mutex_lock(&quotas_lock);
	last = !--quota->refs;
	if (last)
		list_del(&quota->link);
	mutex_unlock(&quotas_lock);
	if (!last)
		return;
	destroy_workqueue(quota->wq);
	for (i = 0; i < TIP_RESOURCES; i++)
		WARN_ON_ONCE(atomic_long_read(&quota->used[i]));
	kfree(quota);
}

/**
 * tip_quota_charge() - take from a user's quota
 * @quota: whose
 * @resource: which
 * @amount: how much
 *
 * Return: 0, or the resource's own errno when it is exhausted.
 */
int tip_quota_charge(struct tip_quota *quota, enum tip_resource resource, long amount)
{
	if (atomic_long_add_return(amount,
				   &quota->used[resource]) <= READ_ONCE(tip_limits[resource]))
		return 0;
	tip_quota_refund(quota, resource, amount);
	return refusals[resource];
}
