/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An eviction never overtakes the fetch of the same block.
 *
 * A worker may stall, and its reader then fetches for itself, reads the blocks and is done
 * with them. Were they evicted now, the worker would fetch them again, into nobody's books.
 * So each request is pending from when it is planned until its worker has finished with it.
 * A victim is withdrawn from one that has not begun. Once one has begun, and until its data
 * has arrived, the victim goes back in the books, to be offered again.
 */
#ifndef TIP_STATE_PENDING_H
#define TIP_STATE_PENDING_H

#include <linux/fs.h>
#include <linux/rbtree.h>

#include "core/access.h"

/* A request to a device. Its set's lock guards all but the blocks, which never change. */
struct tip_pending {
	const struct address_space *mapping;	/* only compared */
	u32 first, count;
	struct rb_node rb;
	u64 subtree_last;
	bool begun;
	u16 nr_withdrawn;
	DECLARE_BITMAP(withdrawn, TIP_MAX_ACCESS);
};

struct tip_pending_set {
	spinlock_t lock;	/* for @tree, and what is in it */
	struct rb_root_cached tree;
};

void tip_pending_init(struct tip_pending_set *set);
void tip_pending_add(struct tip_pending_set *set, struct tip_pending *pending);
void tip_pending_begin(struct tip_pending_set *set, struct tip_pending *pending);
void tip_pending_narrow(struct tip_pending_set *set, struct tip_pending *pending, u32 block);
void tip_pending_end(struct tip_pending_set *set, struct tip_pending *pending);
bool tip_pending_has_begun(struct tip_pending_set *set, const struct address_space *mapping,
			   u32 first, u32 end);
u32 tip_pending_withdraw(struct tip_pending_set *set, const struct address_space *mapping,
			 u32 first,
			 u32 end);

#endif
