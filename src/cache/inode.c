// SPDX-License-Identifier: GPL-2.0
/*
 * The files that each pool knows. A reference to an inode would break umount,
 * and keep a deleted file's space, so there is none: a hook clears the pointer
 * when the inode is freed. The entry may live on, and is found again by its
 * number, so that a loop over many files is still known for one.
 */
#include <linux/jhash.h>
#include <linux/pagemap.h>
#include <linux/random.h>
#include <linux/rhashtable.h>
#include <linux/slab.h>

#include "peek.h"

static u32 id_seed;

static u32 hash_key(const void *data, u32 length, u32 seed)
{
	const struct tip_inode_key *key = data;

	return hash_64((key->ino ^ seed) + ((u64)key->dev << 32), 32);
}

static int keys_differ(struct rhashtable_compare_arg *arg, const void *object)
{
	const struct tip_inode_key *key = arg->key;
	const struct tip_inode *inode = object;

	return key->ino != inode->key.ino || key->dev != inode->key.dev;
}

static const struct rhashtable_params params = {
	.head_offset = offsetof(struct tip_inode, hash),
	.key_offset = offsetof(struct tip_inode, key),
	.key_len = sizeof(struct tip_inode_key),
	.hashfn = hash_key,
	.obj_cmpfn = keys_differ,
	.automatic_shrinking = true,
};

static struct rhltable inodes;

/* Under RCU: the entries of all pools. */
struct rhlist_head *tip_inodes_with(const struct tip_inode_key *key)
{
	return rhltable_lookup(&inodes, key, params);
}

/* Under RCU. */
struct tip_inode *tip_inode_find_key(struct tip_domain *domain, const struct tip_inode_key *key,
				     const struct address_space *mapping)
{
	struct rhlist_head *pos, *list = tip_inodes_with(key);
	struct tip_inode *inode;

	rhl_for_each_entry_rcu(inode, pos, list, hash)
		if (inode->domain == domain && READ_ONCE(inode->mapping) == mapping)
			return inode;
	return NULL;
}

struct tip_inode *tip_inode_find(struct tip_domain *domain, struct address_space *mapping)
{
	struct tip_inode_key key = tip_key_of(mapping->host);

	return tip_inode_find_key(domain, &key, mapping);
}

/* An entry for this very inode, or else one that has lost its own. */
static struct tip_inode *find_entry(struct tip_domain *domain, const struct tip_inode_key *key,
				    u32 generation, struct address_space *mapping)
{
	struct tip_inode *inode, *found = NULL;
	struct rhlist_head *pos, *list;

	rcu_read_lock();
	list = tip_inodes_with(key);
	rhl_for_each_entry_rcu(inode, pos, list, hash) {
		struct address_space *own = READ_ONCE(inode->mapping);

		if (inode->domain != domain)
			continue;
		if (own && own == mapping) {
			found = inode;
			break;
		}
		if (inode->generation == generation && (!own || !mapping))
			found = inode;
	}
	rcu_read_unlock();
	if (found)
		found->file.refs++;
	return found;
}

static struct tip_inode *add_entry(struct tip_domain *domain, const struct tip_inode_key *key,
				   u32 generation, struct tip_disk *disk)
{
	struct tip_inode *inode = disk ? tip_alloc(domain, sizeof(*inode)) : NULL;

	if (!inode)
		return NULL;
	inode->key = *key;
	inode->generation = generation;
	inode->domain = domain;
	inode->file.refs = 1;
	inode->file.id = jhash_3words(key->ino, key->ino >> 32, key->dev, id_seed + generation);
	inode->file.place = key->ino;
	inode->file.device = &disk->device;
	if (rhltable_insert(&inodes, &inode->hash, params)) {
		kfree(inode);
		return NULL;
	}
	domain->nr_inodes++;
	return inode;
}

/* Under the domain's lock, with @mapping's inode held. Drop it with tip_file_put(). */
struct tip_inode *tip_inode_get(struct tip_domain *domain, struct address_space *mapping)
{
	struct inode *host = mapping->host;
	struct tip_inode_key key = tip_key_of(host);
	struct tip_inode *inode = find_entry(domain, &key, host->i_generation, mapping);

	if (!inode)
		inode = add_entry(domain, &key, host->i_generation, tip_disk_get(domain, host->i_sb));
	if (!inode)
		return NULL;
	if (!READ_ONCE(inode->mapping)) {
		inode->reachable = tip_reads_without_file(host);
		inode->large_folios = tip_can_read_large(mapping);
		WRITE_ONCE(inode->mapping, mapping);
	}
	inode->file.blocks = min_t(u64, DIV_ROUND_UP_ULL(i_size_read(host), PAGE_SIZE),
				   TIP_LAST_BLOCK);
	return inode;
}

/* @domain's entry for the file that @other is in another. It is attached when next read. */
struct tip_inode *tip_inode_get_twin(struct tip_domain *domain, struct tip_inode *other)
{
	struct tip_inode *inode = find_entry(domain, &other->key, other->generation, NULL);

	if (inode)
		return inode;
	inode = add_entry(domain, &other->key, other->generation,
			  tip_disk_get_twin(domain, to_disk(other->file.device)));
	if (inode)
		inode->file.blocks = other->file.blocks;
	return inode;
}

void tip_host_free_file(struct tip_file *file)
{
	struct tip_inode *inode = to_inode(file);

	inode->domain->nr_inodes--;
	tip_alias_forget(inode);
	rhltable_remove(&inodes, &inode->hash, params);
	kfree_rcu(inode, rcu);
}

/* From a hook, under RCU. The inode's memory lasts for a grace period more. */
void tip_inode_freeing(struct inode *host)
{
	struct tip_inode_key key = tip_key_of(host);
	struct rhlist_head *pos, *list;
	struct tip_inode *inode;

	if (!S_ISREG(host->i_mode))
		return;
	list = tip_inodes_with(&key);
	rhl_for_each_entry_rcu(inode, pos, list, hash) {
		if (READ_ONCE(inode->mapping) != &host->i_data)
			continue;
		spin_lock(&inode->domain->attach_lock);
		WRITE_ONCE(inode->mapping, NULL);
		spin_unlock(&inode->domain->attach_lock);
		if (host->i_data.nrpages)
			tip_note_loss(inode, 0, TIP_LAST_BLOCK);
	}
}

/*
 * s_umount keeps the file system, as it does for drop_caches. A frozen one is
 * passed over, since the last iput() could wait for a thaw that needs the lock.
 */
struct inode *tip_inode_grab(struct tip_inode *inode)
{
	struct inode *host = NULL;
	struct super_block *sb;

	rcu_read_lock();
	spin_lock(&inode->domain->attach_lock);
	sb = inode->mapping ? inode->mapping->host->i_sb : NULL;
	if (sb && down_read_trylock(&sb->s_umount)) {
		if (sb->s_flags & SB_ACTIVE && sb->s_writers.frozen == SB_UNFROZEN)
			host = igrab(inode->mapping->host);
		if (!host)
			up_read(&sb->s_umount);
	}
	spin_unlock(&inode->domain->attach_lock);
	rcu_read_unlock();
	return host;
}

void tip_inode_ungrab(struct inode *host)
{
	struct super_block *sb = host->i_sb;

	iput(host);
	/* umount may free it as soon as the lock is released, but only after a grace period. */
	rcu_read_lock();
	up_read(&sb->s_umount);
	rcu_read_unlock();
}

bool tip_host_cached(struct tip_file *file, u32 index)
{
	struct address_space *mapping;
	void *entry = NULL;

	rcu_read_lock();
	mapping = READ_ONCE(to_inode(file)->mapping);
	if (mapping)
		entry = xa_load(&mapping->i_pages, index);
	rcu_read_unlock();
	return entry && !xa_is_value(entry);
}

bool tip_host_cached_here(struct tip_file *file, u32 index)
{
	struct address_space *mapping;
	bool here = false;

	rcu_read_lock();
	mapping = READ_ONCE(to_inode(file)->mapping);
	if (mapping) {
		XA_STATE(xas, &mapping->i_pages, index);
		const struct folio *folio = tip_peek_next(&xas, index, NULL);

		here = folio && !tip_peek_elsewhere(folio, to_inode(file)->domain);
	}
	rcu_read_unlock();
	return here;
}

u32 tip_host_next_cached(struct tip_file *file, u32 first, u32 end)
{
	struct address_space *mapping;
	void *entry;

	rcu_read_lock();
	mapping = READ_ONCE(to_inode(file)->mapping);
	if (mapping && first < end) {
		XA_STATE(xas, &mapping->i_pages, first);

		xas_for_each(&xas, entry, end - 1) {
			if (!xas_retry(&xas, entry) && !xa_is_value(entry)) {
				end = max_t(pgoff_t, xas.xa_index, first);
				break;
			}
		}
	}
	rcu_read_unlock();
	return end;
}

bool tip_host_all_cached(struct tip_file *file)
{
	struct address_space *mapping;
	bool all;

	rcu_read_lock();
	mapping = READ_ONCE(to_inode(file)->mapping);
	/* A stale count costs only time. */
	all = mapping && data_race(mapping->nrpages) >= file->blocks;
	rcu_read_unlock();
	return all;
}

int __init tip_inodes_init(void)
{
	id_seed = get_random_u32();
	return rhltable_init(&inodes, &params);
}

void tip_inodes_exit(void)
{
	rhltable_destroy(&inodes);
}
