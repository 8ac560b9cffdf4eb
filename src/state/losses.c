// SPDX-License-Identifier: GPL-2.0
/* Noting the ranges that may have gone, and checking them against the cache. */
#include "losses.h"

/* Subvolumes of one file system may share inode numbers. With more, every buffer is checked. */
#define MAX_SAME_KEY		4
/* A range of more times the pool than this is cheaper to check by an audit. */
#define LONGEST_RANGE		4

/**
 * tip_losses_note() - note, in any context, that a range may have left the cache
 * @losses: a pool's
 * @kfile: the file
 * @first: the first block
 * @end: the block after the last
 *
 * Return: true if the notes should be collected soon.
 */
bool tip_losses_note(struct tip_losses *losses, const struct tip_kfile *kfile, u32 first, u32 end)
{
	bool filling_up = false;
	struct tip_loss *last;
	unsigned long flags;

	spin_lock_irqsave(&losses->lock, flags);
	losses->reclaimed |= !!(current->flags & PF_MEMALLOC);
	last = losses->count ? &losses->events[losses->count - 1] : NULL;
	if (last && !memcmp(&last->key, &kfile->key, sizeof(last->key)) &&
	    first <= last->end && end >= last->first) {
		last->first = min(last->first, first);
		last->end = max(last->end, end);
	} else if (losses->count < TIP_LOSS_EVENTS) {
		losses->events[losses->count] = (struct tip_loss) { kfile->key, first, end };
		WRITE_ONCE(losses->count, losses->count + 1);
		filling_up = losses->count == TIP_LOSS_EVENTS / 2;
	} else {
		WRITE_ONCE(losses->overflowed, true);
	}
	spin_unlock_irqrestore(&losses->lock, flags);
	return filling_up;
}

/**
 * tip_losses_audit() - check every buffer, if the notes have overflowed
 * @losses: a pool's
 * @pool: the pool
 * @unread_too: as for tip_pool_audit()
 *
 * Return: the blocks that were lost.
 */
u32 tip_losses_audit(struct tip_losses *losses, struct tip_pool *pool, bool unread_too)
{
	if (!READ_ONCE(losses->overflowed))
		return 0;
	WRITE_ONCE(losses->overflowed, false);
	return tip_pool_audit(pool, unread_too);
}

static u32 check_range(struct tip_losses *losses, struct tip_pool *pool, struct tip_kfile *kfile,
		       u32 first, u32 end)
{
	if (end == TIP_LAST_BLOCK)
		end = max(kfile->file.blocks, first);
	if (end - first > LONGEST_RANGE * tip_pool_count(pool).resident) {
		WRITE_ONCE(losses->overflowed, true);
		return 0;
	}
	tip_kfile_wait_for_removal(kfile);
	return tip_pool_strike_lost(pool, &kfile->file, first, end);
}

static u32 check_event(struct tip_losses *losses, struct tip_kfiles *kfiles, struct tip_pool *pool,
		       const struct tip_loss *event)
{
	struct tip_kfile *kfile, *found[MAX_SAME_KEY];
	struct rhlist_head *pos, *list;
	u32 lost = 0;
	int count = 0;

	rcu_read_lock();
	list = tip_kfiles_with(&event->key);
	rhl_for_each_entry_rcu(kfile, pos, list, hash) {
		if (kfile->kfiles != kfiles)
			continue;
		if (count == ARRAY_SIZE(found)) {
			WRITE_ONCE(losses->overflowed, true);
			break;
		}
		found[count++] = kfile;
	}
	rcu_read_unlock();
	/* No file is freed before the plan is taken. */
	while (count--)
		lost += check_range(losses, pool, found[count], event->first, event->end);
	return lost;
}

/**
 * tip_losses_collect() - check the ranges that were noted, under the pool's lock
 * @losses: a pool's
 * @kfiles: a pool's
 * @pool: the pool
 * @reclaimed: is set if reclaim took any
 *
 * Return: the blocks that were lost.
 */
u32 tip_losses_collect(struct tip_losses *losses, struct tip_kfiles *kfiles, struct tip_pool *pool,
		       bool *reclaimed)
{
	int budget = TIP_LOSS_EVENTS;
	struct tip_loss event;
	u32 lost = 0;

	while (READ_ONCE(losses->count) && budget--) {
		spin_lock_irq(&losses->lock);
		event = losses->events[losses->count - 1];
		WRITE_ONCE(losses->count, losses->count - 1);
		*reclaimed |= losses->reclaimed;
		losses->reclaimed = false;
		spin_unlock_irq(&losses->lock);
		lost += check_event(losses, kfiles, pool, &event);
	}
	return lost;
}
