// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the kernel of refaults. Reclaim leaves a shadow entry where it evicts, from which
 * memory.stat and the pressure figures later learn of thrashing. A module cannot make one,
 * so a pool remembers its evictions in a small table, and judges as mm/workingset.c does: a
 * block that comes back soon is in the working set, and waiting for it again is a stall.
 *
 * A collision forgets a group, which costs only its counts. There is no lock: only the evictor
 * writes a tag or an epoch, and the bits change atomically.
 */
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmstat.h>

#include "cache.h"

#define GROUP_BLOCKS		32U
/* A thousandth of the pool, which is enough for files of some six times its size. */
#define BYTES_PER_BUFFER	4

/* Each mask has a bit for each block of a group. */
struct shadow {
	u32 tag;
	u32 epoch;
	atomic_t evicted;
	atomic_t recent;	/* the blocks that were evicted in that epoch */
	atomic_t workingset;
};

struct tip_shadows {
	struct rcu_head rcu;
	u32 bytes, count;
	u32 epoch;		/* ends when a pool's worth has been evicted */
	u64 epoch_start;
	struct shadow groups[];
};

static struct tip_shadows *replace_table(struct tip_kpool *kpool, struct tip_shadows *old, u32 bytes)
{
	struct tip_shadows *shadows = tip_alloc(kpool, bytes);

	if (!shadows)
		return old;
	shadows->bytes = bytes;
	shadows->count = (bytes - sizeof(*shadows)) / sizeof(struct shadow);
	shadows->epoch_start = kpool->evicted;
	rcu_assign_pointer(kpool->shadows, shadows);
	if (old)
		kvfree_rcu(old, rcu);
	return shadows;
}

/* For the evictor, before each batch. A pool that never evicts has no table. */
void tip_shadows_prepare(struct tip_kpool *kpool)
{
	struct tip_shadows *shadows = rcu_dereference_protected(kpool->shadows, true);
	/* Any recent value will do. */
	u32 limit = data_race(kpool->pool.limit);
	u32 bytes = rounddown_pow_of_two(clamp_t(u32, limit * BYTES_PER_BUFFER, SZ_1K, SZ_64M));

	if (!shadows || bytes > shadows->bytes || bytes < shadows->bytes / 2)
		shadows = replace_table(kpool, shadows, bytes);
	if (shadows && kpool->evicted - shadows->epoch_start >= limit) {
		shadows->epoch_start = kpool->evicted;
		WRITE_ONCE(shadows->epoch, shadows->epoch + 1);
	}
}

size_t tip_shadows_bytes(struct tip_kpool *kpool)
{
	struct tip_shadows *shadows;
	size_t bytes;

	rcu_read_lock();
	shadows = rcu_dereference(kpool->shadows);
	bytes = shadows ? shadows->bytes : 0;
	rcu_read_unlock();
	return bytes;
}

void tip_shadows_free(struct tip_kpool *kpool)
{
	kvfree(rcu_dereference_protected(kpool->shadows, true));
}

static u32 tag_of(const struct tip_kfile *kfile, u32 block)
{
	return kfile->file.id + block / GROUP_BLOCKS;
}

static struct shadow *slot_of(struct tip_shadows *shadows, const struct tip_kfile *kfile, u32 block)
{
	u32 hash = hash_64((u64)kfile->file.id << 32 | block / GROUP_BLOCKS, 32);

	return &shadows->groups[reciprocal_scale(hash, shadows->count)];
}

/* A folio is aligned to its size, so it has the same blocks of each group that it touches. */
static u32 mask_of(struct folio *folio)
{
	u32 blocks = min_t(u32, folio_nr_pages(folio), GROUP_BLOCKS);

	return U32_MAX >> (GROUP_BLOCKS - blocks) << folio->index % GROUP_BLOCKS;
}

/* These two are for the tracepoints, under RCU. */
void tip_shadows_note_eviction(const struct tip_kfile *kfile, struct folio *folio)
{
	struct tip_shadows *shadows = rcu_dereference(kfile->kpool->shadows);
	u32 mask = mask_of(folio);
	pgoff_t block;

	for (block = folio->index; shadows && block < folio_next_index(folio); block += GROUP_BLOCKS) {
		struct shadow *shadow = slot_of(shadows, kfile, block);

		if (shadow->tag != tag_of(kfile, block)) {
			atomic_set(&shadow->evicted, 0);
			atomic_set(&shadow->recent, 0);
			atomic_set(&shadow->workingset, 0);
			WRITE_ONCE(shadow->tag, tag_of(kfile, block));
		}
		if (shadow->epoch != shadows->epoch) {
			atomic_set(&shadow->recent, 0);
			WRITE_ONCE(shadow->epoch, shadows->epoch);
		}
		atomic_or(mask, &shadow->evicted);
		atomic_or(mask, &shadow->recent);
		if (folio_test_active(folio) || folio_test_workingset(folio))
			atomic_or(mask, &shadow->workingset);
	}
}

/* True if @folio has been counted as a refault. It is locked, and has not been read yet. */
bool tip_shadows_note_arrival(const struct tip_kfile *kfile, struct folio *folio)
{
	struct tip_shadows *shadows = rcu_dereference(kfile->kpool->shadows);
	u32 mask = mask_of(folio), refaults = 0;
	pgoff_t block;

	for (block = folio->index; shadows && block < folio_next_index(folio); block += GROUP_BLOCKS) {
		struct shadow *shadow = slot_of(shadows, kfile, block);
		u32 recent;

		if (READ_ONCE(shadow->tag) != tag_of(kfile, block) ||
		    !(atomic_read(&shadow->evicted) & mask))
			continue;
		refaults += hweight32(atomic_fetch_andnot_relaxed(mask, &shadow->evicted) & mask);
		recent = atomic_fetch_andnot_relaxed(mask, &shadow->recent) & mask;
		if (READ_ONCE(shadow->epoch) != READ_ONCE(shadows->epoch))
			recent = 0;
		/* The kernel counts a wait for such a folio as memory pressure. */
		if (atomic_fetch_andnot_relaxed(mask, &shadow->workingset) & recent)
			folio_set_workingset(folio);
		atomic_or(recent, &shadow->workingset);
	}
	if (refaults)
		lruvec_stat_mod_folio(folio, WORKINGSET_REFAULT_FILE, refaults);
	return refaults;
}
