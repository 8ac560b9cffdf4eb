// SPDX-License-Identifier: GPL-2.0
/* Folios and inodes that come and go, whoever does it. */
#include "hooks.h"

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
		if (READ_ONCE(kfile->mapping) == folio->mapping &&
		    tip_shadows_note_arrival(&tip_kpool_of(kfile)->shadows, kfile, folio))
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
		if (tip_is_our_eviction(tip_kpool_of(kfile), folio))
			tip_shadows_note_eviction(&tip_kpool_of(kfile)->shadows, kfile, folio);
		else
			tip_note_loss(kfile, folio->index, folio_next_index(folio));
	}
	rcu_read_unlock();
}

/* From a hook, under RCU. The inode's memory lasts for a grace period more. */
void tip_inode_freeing(struct inode *host)
{
	struct tip_kfile_key key = tip_key_of(host);
	struct rhlist_head *pos, *list;
	struct tip_kfile *kfile;

	if (!S_ISREG(host->i_mode))
		return;
	list = tip_kfiles_with(&key);
	rhl_for_each_entry_rcu(kfile, pos, list, hash) {
		if (READ_ONCE(kfile->mapping) != &host->i_data)
			continue;
		tip_kfile_detach(kfile);
		if (host->i_data.nrpages)
			tip_note_loss(kfile, 0, TIP_LAST_BLOCK);
	}
}
