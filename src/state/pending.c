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

/* Where @block is among the blocks of @pending, or else the nearer end. */
static u32 bit_of(const struct tip_pending *pending, u32 block)
{
	return clamp(block, pending->first, pending->first + pending->count) - pending->first;
}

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
 * tip_pending_narrow() - note that its worker has finished with the first of its blocks
 * @set: a pool's
 * @pending: the request
 * @block: the first that it still holds
 */
void tip_pending_narrow(struct tip_pending_set *set, struct tip_pending *pending, u32 block)
{
	spin_lock(&set->lock);
	bitmap_set(pending->withdrawn, 0, bit_of(pending, block));
	spin_unlock(&set->lock);
}

/**
 * tip_pending_end() - note that its worker has finished
 * @set: a pool's
 * @pending: the request
 */
void tip_pending_end(struct tip_pending_set *set, struct tip_pending *pending)
{
	spin_lock(&set->lock);
	tree_remove(pending, &set->tree);
	spin_unlock(&set->lock);
}

/* The request after @pending, or with NULL the first, that has any of the blocks. */
static struct tip_pending *next_with(struct tip_pending_set *set, struct tip_pending *pending,
				     const struct address_space *mapping, u32 first, u32 end)
{
	u64 low = key_of(mapping, first), high = key_of(mapping, end - 1);

	do
		pending = pending ? tree_iter_next(pending, low, high) :
				    tree_iter_first(&set->tree, low, high);
	while (pending && pending->mapping != mapping);
	return pending;
}

/**
 * tip_pending_withdraw() - take victims out of the requests that have not begun
 * @set: a pool's
 * @mapping: their file's, which is only compared
 * @first: the first block
 * @end: the block after the last
 *
 * Return: how many blocks will now not be fetched.
 */
u32 tip_pending_withdraw(struct tip_pending_set *set, const struct address_space *mapping,
			 u32 first, u32 end)
{
	struct tip_pending *pending = NULL;
	u32 bit, count = 0;

	spin_lock(&set->lock);
	while ((pending = next_with(set, pending, mapping, first, end))) {
		if (pending->begun)
			continue;
		for (bit = bit_of(pending, first); bit < bit_of(pending, end); bit++) {
			if (__test_and_set_bit(bit, pending->withdrawn))
				continue;
			pending->nr_withdrawn++;
			count++;
		}
	}
	spin_unlock(&set->lock);
	return count;
}

/**
 * tip_pending_has_begun() - ask whether a worker is fetching any block of a range
 * @set: a pool's
 * @mapping: their file's, which is only compared
 * @first: the first block
 * @end: the block after the last
 *
 * Return: true if so.
 */
bool tip_pending_has_begun(struct tip_pending_set *set, const struct address_space *mapping,
			   u32 first, u32 end)
{
	struct tip_pending *pending = NULL;

	spin_lock(&set->lock);
	while ((pending = next_with(set, pending, mapping, first, end))) {
		u32 stop = bit_of(pending, end);

		if (pending->begun &&
		    find_next_zero_bit(pending->withdrawn, stop, bit_of(pending, first)) < stop)
			break;
	}
	spin_unlock(&set->lock);
	return pending;
}
