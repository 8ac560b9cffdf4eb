// SPDX-License-Identifier: GPL-2.0
/* The tree of pending requests. pending.h has the rule that it serves. */
#include <linux/hash.h>
#include <linux/interval_tree_generic.h>

#include "pending.h"

static u64 key_of(const struct address_space *mapping, u32 block)
{
	return (u64)hash_ptr(mapping, 32) << 32 | block;
}

#define first_key(pending)	key_of((pending)->mapping, (pending)->first)
#define last_key(pending)	(first_key(pending) + (pending)->count - 1)

INTERVAL_TREE_DEFINE(struct tip_pending, rb, u64, subtree_last, first_key, last_key, static, tree)

/**
 * tip_pending_init() - begin an empty set
 * @set: a pool's
 */
void tip_pending_init(struct tip_pending_set *set)
{
	spin_lock_init(&set->lock);
	set->tree = RB_ROOT_CACHED;
}

/**
 * tip_pending_add() - add a request that has been planned
 * @set: a pool's
 * @pending: zeroed, but for its blocks
 */
void tip_pending_add(struct tip_pending_set *set, struct tip_pending *pending)
{
	spin_lock(&set->lock);
	tree_insert(pending, &set->tree);
	spin_unlock(&set->lock);
}

/**
 * tip_pending_begin() - note that its worker has begun, so no more of its blocks are withdrawn
 * @set: a pool's
 * @pending: the request
 */
void tip_pending_begin(struct tip_pending_set *set, struct tip_pending *pending)
{
	spin_lock(&set->lock);
	pending->begun = true;
	spin_unlock(&set->lock);
}

/**
 * tip_pending_end() - note that its worker has finished
 * @set: a pool's
 * @pending: the request
 *
 * Return: true if a victim has waited for it.
 */
bool tip_pending_end(struct tip_pending_set *set, struct tip_pending *pending)
{
	spin_lock(&set->lock);
	tree_remove(pending, &set->tree);
	spin_unlock(&set->lock);
	return pending->awaited;
}

static void withdraw(struct tip_pending *pending, u32 first, u32 end)
{
	first = max(first, pending->first);
	end = min(end, pending->first + pending->count);
	bitmap_set(pending->withdrawn, first - pending->first, end - first);
}

/**
 * tip_pending_withdraw() - withdraw victims from the requests that have not begun
 * @set: a pool's
 * @mapping: which is only compared
 * @first: the first block
 * @end: the block after the last
 *
 * Return: false if they must wait for one that has.
 */
bool tip_pending_withdraw(struct tip_pending_set *set, const struct address_space *mapping,
			  u32 first,
			  u32 end)
{
	u64 low = key_of(mapping, first), high = key_of(mapping, end - 1);
	struct tip_pending *pending;
	bool waits = false;

	spin_lock(&set->lock);
	for (pending = tree_iter_first(&set->tree, low, high); pending;
	     pending = tree_iter_next(pending, low, high)) {
		if (pending->mapping != mapping)
			continue;
		if (!pending->begun)
			withdraw(pending, first, end);
		pending->awaited |= pending->begun;
		waits |= pending->begun;
	}
	spin_unlock(&set->lock);
	return !waits;
}
