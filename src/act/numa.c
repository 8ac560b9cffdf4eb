// SPDX-License-Identifier: GPL-2.0
/*
 * Putting prefetched blocks on the nodes that their reader would have. The page cache goes
 * by the current task's policy and cpuset, so a worker wears copies of the reader's.
 */
#include <linux/cpuset.h>
#include <linux/mempolicy.h>
#include <linux/sched/task.h>

#include "worker.h"

#ifdef CONFIG_NUMA
struct tip_nodes {
	struct mempolicy policy;
	/* These two are the worker's own while it wears the reader's. */
	struct mempolicy *other_policy;
	nodemask_t allowed;
};

static struct tip_nodes *new_nodes(struct tip_kpool *kpool)
{
	return nr_online_nodes > 1 ? tip_kpool_alloc(kpool, sizeof(struct tip_nodes)) : NULL;
}

/* Updates @nodes, or makes them. NULL on a machine with one node, or without memory. */
struct tip_nodes *tip_nodes_of_current(struct tip_kpool *kpool, struct tip_nodes *nodes)
{
	struct mempolicy *policy;

	nodes = nodes ?: new_nodes(kpool);
	if (!nodes)
		return NULL;
	policy = &nodes->policy;
	task_lock(current);
	nodes->allowed = cpuset_current_mems_allowed;
	if (current->mempolicy && current->mempolicy->mode != MPOL_LOCAL) {
		*policy = *current->mempolicy;
	} else {
		*policy = (struct mempolicy) { .mode = MPOL_PREFERRED, .home_node = NUMA_NO_NODE };
		node_set(numa_mem_id(), policy->nodes);
	}
	task_unlock(current);
	/* The worker may run on another node. */
	if (policy->home_node == NUMA_NO_NODE)
		policy->home_node = numa_mem_id();
	atomic_set(&policy->refcnt, 1);
	nodes->other_policy = policy;
	return nodes;
}

struct tip_nodes *tip_nodes_copy(struct tip_kpool *kpool, const struct tip_nodes *nodes)
{
	struct tip_nodes *copy = nodes ? new_nodes(kpool) : NULL;

	if (copy) {
		*copy = *nodes;
		copy->other_policy = &copy->policy;
	}
	return copy;
}

/* Put @nodes on, or take them off again. */
void tip_nodes_swap(struct tip_nodes *nodes)
{
	nodemask_t allowed;

	if (!nodes)
		return;
	task_lock(current);
	swap(current->mempolicy, nodes->other_policy);
	allowed = cpuset_current_mems_allowed;
	task_unlock(current);
	set_mems_allowed(nodes->allowed);
	nodes->allowed = allowed;
}
#endif
