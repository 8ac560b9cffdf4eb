// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping the books right when reclaim, truncation or drop_caches takes a folio.
 * The tracepoint fires with interrupts off, so it only notes the range. Whoever
 * next takes the pool's lock checks that range against the page cache. If the
 * notes overflow, every buffer is checked.
 */
#include <linux/pagemap.h>
#include <linux/rhashtable.h>

#include "cache.h"

void tip_note_loss(struct tip_inode *inode, u32 first, u32 end)
{
	struct tip_losses *losses = &inode->domain->losses;
	struct tip_loss *last;
	unsigned long flags;

	spin_lock_irqsave(&losses->lock, flags);
	losses->reclaimed |= !!(current->flags & PF_MEMALLOC);
	last = losses->count ? &losses->events[losses->count - 1] : NULL;
	if (last && !memcmp(&last->key, &inode->key, sizeof(last->key)) &&
	    first <= last->end && end >= last->first) {
		last->first = min(last->first, first);
		last->end = max(last->end, end);
	} else if (losses->count < TIP_LOSS_EVENTS) {
		losses->events[losses->count] = (struct tip_loss) { inode->key, first, end };
		WRITE_ONCE(losses->count, losses->count + 1);
		if (losses->count == TIP_LOSS_EVENTS / 2)
			mod_delayed_work(tip_wq, &inode->domain->upkeep, 0);
	} else {
		WRITE_ONCE(losses->overflowed, true);
	}
	spin_unlock_irqrestore(&losses->lock, flags);
}

/* Under RCU: the entries of all pools that may be for @folio's file. */
static struct rhlist_head *inodes_of(const struct folio *folio)
{
	struct tip_inode_key key;

	if (folio->index >= TIP_LAST_BLOCK || !folio->mapping->host)
		return NULL;
	key = tip_key_of(folio->mapping->host);
	return tip_inodes_with(&key);
}

void tip_folio_added(struct folio *folio)
{
	struct rhlist_head *pos, *list;
	struct tip_inode *inode;

	rcu_read_lock();
	list = inodes_of(folio);
	rhl_for_each_entry_rcu(inode, pos, list, hash)
		if (READ_ONCE(inode->mapping) == folio->mapping && tip_shadows_note_arrival(inode, folio))
			break;
	rcu_read_unlock();
}

void tip_folio_removed(struct folio *folio)
{
	struct rhlist_head *pos, *list;
	struct tip_inode *inode;

	rcu_read_lock();
	list = inodes_of(folio);
	rhl_for_each_entry_rcu(inode, pos, list, hash) {
		if (READ_ONCE(inode->mapping) != folio->mapping)
			continue;
		if (tip_is_our_eviction(inode->domain, folio))
			tip_shadows_note_eviction(inode, folio);
		else
			tip_note_loss(inode, folio->index, folio_next_index(folio));
	}
	rcu_read_unlock();
}

/* The tracepoint comes just before the removal, under the lock that this takes. */
static void wait_for_removal(struct tip_inode *inode)
{
	struct address_space *mapping;

	spin_lock(&inode->domain->attach_lock);
	mapping = inode->mapping;
	if (mapping) {
		xa_lock_irq(&mapping->i_pages);
		xa_unlock_irq(&mapping->i_pages);
	}
	spin_unlock(&inode->domain->attach_lock);
}

/* Check every buffer. It takes a while, so only the upkeep and queries do it. */
void tip_losses_audit(struct tip_domain *domain)
{
	struct tip_table *bufs = &domain->pool.bufs;
	struct tip_node *node, *next;
	u32 i;

	if (!READ_ONCE(domain->losses.overflowed))
		return;
	WRITE_ONCE(domain->losses.overflowed, false);
	for (i = 0; i < tip_table_buckets(bufs); i++) {
		for (node = bufs->buckets[i]; node; node = next) {
			struct tip_buf *buf = container_of(node, struct tip_buf, node);

			next = node->next;
			if (!tip_buf_is_unread(buf) || !atomic_read(&domain->unsubmitted))
				domain->lost += tip_pool_strike_lost(&domain->pool, buf, 0, U32_MAX);
		}
		cond_resched();
	}
}

static bool check_range(struct tip_domain *domain, struct tip_inode *inode, u32 first, u32 end)
{
	struct tip_pool *pool = &domain->pool;
	struct tip_buf *buf;
	u32 lost = 0, next;

	if (end == TIP_LAST_BLOCK)
		end = max(inode->file.blocks, first);
	if (end - first > 4 * tip_pool_resident(pool)) {
		WRITE_ONCE(domain->losses.overflowed, true);
		return false;
	}
	wait_for_removal(inode);
	for (; (buf = tip_buf_next(pool, &inode->file, first, end)); first = next) {
		next = tip_buf_end(buf);
		lost += tip_pool_strike_lost(pool, buf, first, end);
	}
	domain->lost += lost;
	return lost;
}

static bool check_event(struct tip_domain *domain, const struct tip_loss *event)
{
	struct tip_inode *inode, *found[4];
	struct rhlist_head *pos, *list;
	bool lost = false;
	int count = 0;

	/* Subvolumes of one file system may share inode numbers. */
	rcu_read_lock();
	list = tip_inodes_with(&event->key);
	rhl_for_each_entry_rcu(inode, pos, list, hash) {
		if (inode->domain != domain)
			continue;
		if (count == ARRAY_SIZE(found)) {
			WRITE_ONCE(domain->losses.overflowed, true);
			break;
		}
		inode->file.refs++;
		found[count++] = inode;
	}
	rcu_read_unlock();
	while (count--) {
		lost |= check_range(domain, found[count], event->first, event->end);
		tip_file_put(&found[count]->file);
	}
	return lost;
}

/* Under the domain's lock. */
void tip_losses_collect(struct tip_domain *domain)
{
	struct tip_losses *losses = &domain->losses;
	bool lost = false, reclaimed = false;
	int budget = TIP_LOSS_EVENTS;
	struct tip_loss event;

	while (READ_ONCE(losses->count) && budget--) {
		spin_lock_irq(&losses->lock);
		event = losses->events[losses->count - 1];
		WRITE_ONCE(losses->count, losses->count - 1);
		reclaimed |= losses->reclaimed;
		losses->reclaimed = false;
		spin_unlock_irq(&losses->lock);
		lost |= check_event(domain, &event);
	}
	if (lost && reclaimed)
		tip_size_reclaimed(domain);
}
