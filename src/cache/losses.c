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

void tip_note_loss(struct tip_kfile *kfile, u32 first, u32 end)
{
	struct tip_losses *losses = &kfile->kpool->losses;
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
		if (losses->count == TIP_LOSS_EVENTS / 2)
			mod_delayed_work(tip_wq, &kfile->kpool->upkeep, 0);
	} else {
		WRITE_ONCE(losses->overflowed, true);
	}
	spin_unlock_irqrestore(&losses->lock, flags);
}

/* Under RCU: the entries of all pools that may be for @folio's file. */
static struct rhlist_head *kfiles_of(const struct folio *folio)
{
	struct tip_kfile_key key;

	if (folio->index >= TIP_LAST_BLOCK || !folio->mapping->host)
		return NULL;
	key = tip_key_of(folio->mapping->host);
	return tip_kfiles_with(&key);
}

void tip_folio_added(struct folio *folio)
{
	struct rhlist_head *pos, *list;
	struct tip_kfile *kfile;

	rcu_read_lock();
	list = kfiles_of(folio);
	rhl_for_each_entry_rcu(kfile, pos, list, hash)
		if (READ_ONCE(kfile->mapping) == folio->mapping && tip_shadows_note_arrival(kfile, folio))
			break;
	rcu_read_unlock();
}

void tip_folio_removed(struct folio *folio)
{
	struct rhlist_head *pos, *list;
	struct tip_kfile *kfile;

	rcu_read_lock();
	list = kfiles_of(folio);
	rhl_for_each_entry_rcu(kfile, pos, list, hash) {
		if (READ_ONCE(kfile->mapping) != folio->mapping)
			continue;
		if (tip_is_our_eviction(kfile->kpool, folio))
			tip_shadows_note_eviction(kfile, folio);
		else
			tip_note_loss(kfile, folio->index, folio_next_index(folio));
	}
	rcu_read_unlock();
}

/* The tracepoint comes just before the removal, under the lock that this takes. */
static void wait_for_removal(struct tip_kfile *kfile)
{
	struct address_space *mapping;

	spin_lock(&kfile->kpool->attach_lock);
	mapping = kfile->mapping;
	if (mapping) {
		xa_lock_irq(&mapping->i_pages);
		xa_unlock_irq(&mapping->i_pages);
	}
	spin_unlock(&kfile->kpool->attach_lock);
}

/* Check every buffer. It takes a while, so only the upkeep and queries do it. */
void tip_losses_audit(struct tip_kpool *kpool)
{
	struct tip_table *bufs = &kpool->pool.bufs;
	struct tip_node *node, *next;
	u32 i;

	if (!READ_ONCE(kpool->losses.overflowed))
		return;
	WRITE_ONCE(kpool->losses.overflowed, false);
	for (i = 0; i < tip_table_buckets(bufs); i++) {
		for (node = bufs->buckets[i]; node; node = next) {
			struct tip_buf *buf = container_of(node, struct tip_buf, node);

			next = node->next;
			if (!tip_buf_is_unread(buf) || !atomic_read(&kpool->unsubmitted))
				kpool->lost += tip_pool_strike_lost(&kpool->pool, buf, 0, U32_MAX);
		}
		cond_resched();
	}
}

static bool check_range(struct tip_kpool *kpool, struct tip_kfile *kfile, u32 first, u32 end)
{
	struct tip_pool *pool = &kpool->pool;
	struct tip_buf *buf;
	u32 lost = 0, next;

	if (end == TIP_LAST_BLOCK)
		end = max(kfile->file.blocks, first);
	if (end - first > 4 * tip_pool_resident(pool)) {
		WRITE_ONCE(kpool->losses.overflowed, true);
		return false;
	}
	wait_for_removal(kfile);
	for (; (buf = tip_buf_next(pool, &kfile->file, first, end)); first = next) {
		next = tip_buf_end(buf);
		lost += tip_pool_strike_lost(pool, buf, first, end);
	}
	kpool->lost += lost;
	return lost;
}

static bool check_event(struct tip_kpool *kpool, const struct tip_loss *event)
{
	struct tip_kfile *kfile, *found[4];
	struct rhlist_head *pos, *list;
	bool lost = false;
	int count = 0;

	/* Subvolumes of one file system may share inode numbers. */
	rcu_read_lock();
	list = tip_kfiles_with(&event->key);
	rhl_for_each_entry_rcu(kfile, pos, list, hash) {
		if (kfile->kpool != kpool)
			continue;
		if (count == ARRAY_SIZE(found)) {
			WRITE_ONCE(kpool->losses.overflowed, true);
			break;
		}
		kfile->file.refs++;
		found[count++] = kfile;
	}
	rcu_read_unlock();
	while (count--) {
		lost |= check_range(kpool, found[count], event->first, event->end);
		tip_kfile_put(found[count]);
	}
	return lost;
}

/* Under the pool's lock. */
void tip_losses_collect(struct tip_kpool *kpool)
{
	struct tip_losses *losses = &kpool->losses;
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
		lost |= check_event(kpool, &event);
	}
	if (lost && reclaimed)
		tip_size_reclaimed(kpool);
}
