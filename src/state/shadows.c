// SPDX-License-Identifier: GPL-2.0
/* The table of evictions. shadows.h has the theory. */
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmstat.h>

#include "shadows.h"

/* The bits of an atomic_t. */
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

struct tip_shadow_table {
	struct rcu_head rcu;
	u32 bytes, count;
	u32 epoch;		/* ends when a pool's worth has been evicted */
	u64 epoch_start;
	struct shadow groups[];
};

static struct tip_shadow_table *replace_table(struct tip_shadows *shadows,
					      struct tip_memory *memory,
					      u32 bytes, u64 evicted)
{
	struct tip_shadow_table *old = rcu_dereference_protected(shadows->table, true);
	struct tip_shadow_table *table = tip_host_alloc(memory, bytes);

	if (!table)
		return old;
	table->bytes = bytes;
	table->count = (bytes - sizeof(*table)) / sizeof(struct shadow);
	table->epoch_start = evicted;
	rcu_assign_pointer(shadows->table, table);
	if (old)
		kvfree_rcu(old, rcu);
	return table;
}

/**
 * tip_shadows_prepare() - size and age the table, in the evictor before each batch
 * @shadows: a pool's
 * @memory: pays for what is allocated
 * @limit: of the pool
 * @evicted: its blocks so far
 *
 * A pool that never evicts has no table.
 */
void tip_shadows_prepare(struct tip_shadows *shadows, struct tip_memory *memory, u32 limit,
			 u64 evicted)
{
	struct tip_shadow_table *table = rcu_dereference_protected(shadows->table, true);
	u32 bytes = rounddown_pow_of_two(clamp_t(u32, limit * BYTES_PER_BUFFER, SZ_1K, SZ_64M));

	if (!table || bytes > table->bytes || bytes < table->bytes / 2)
		table = replace_table(shadows, memory, bytes, evicted);
	if (table && evicted - table->epoch_start >= limit) {
		table->epoch_start = evicted;
		WRITE_ONCE(table->epoch, table->epoch + 1);
	}
}

/**
 * tip_shadows_bytes() - measure the table
 * @shadows: a pool's
 *
 * Return: its bytes.
 */
size_t tip_shadows_bytes(struct tip_shadows *shadows)
{
	struct tip_shadow_table *table;
	size_t bytes;

	rcu_read_lock();
	table = rcu_dereference(shadows->table);
	bytes = table ? table->bytes : 0;
	rcu_read_unlock();
	return bytes;
}

/**
 * tip_shadows_free() - free it
 * @shadows: a pool's
 */
void tip_shadows_free(struct tip_shadows *shadows)
{
	kvfree(rcu_dereference_protected(shadows->table, true));
}

static u32 tag_of(const struct tip_kfile *kfile, u32 block)
{
	return kfile->file.id + block / GROUP_BLOCKS;
}

static struct shadow *slot_of(struct tip_shadow_table *table, const struct tip_kfile *kfile,
			      u32 block)
{
	u32 hash = hash_64((u64)kfile->file.id << 32 | block / GROUP_BLOCKS, 32);

	return &table->groups[reciprocal_scale(hash, table->count)];
}

/* A folio is aligned to its size, so it has the same blocks of each group that it touches. */
static u32 mask_of(struct folio *folio)
{
	u32 blocks = min_t(u32, folio_nr_pages(folio), GROUP_BLOCKS);

	return U32_MAX >> (GROUP_BLOCKS - blocks) << folio->index % GROUP_BLOCKS;
}

/**
 * tip_shadows_note_eviction() - remember a victim, from the tracepoint and under RCU
 * @shadows: a pool's
 * @kfile: the file
 * @folio: the folio
 */
void tip_shadows_note_eviction(struct tip_shadows *shadows, const struct tip_kfile *kfile,
			       struct folio *folio)
{
	struct tip_shadow_table *table = rcu_dereference(shadows->table);
	u32 mask = mask_of(folio);
	pgoff_t block;

	for (block = folio->index; table &&
	     block < folio_next_index(folio); block += GROUP_BLOCKS) {
		struct shadow *shadow = slot_of(table, kfile, block);

		if (shadow->tag != tag_of(kfile, block)) {
			atomic_set(&shadow->evicted, 0);
			atomic_set(&shadow->recent, 0);
			atomic_set(&shadow->workingset, 0);
			WRITE_ONCE(shadow->tag, tag_of(kfile, block));
		}
		if (shadow->epoch != table->epoch) {
			atomic_set(&shadow->recent, 0);
			WRITE_ONCE(shadow->epoch, table->epoch);
		}
		atomic_or(mask, &shadow->evicted);
		atomic_or(mask, &shadow->recent);
		if (folio_test_active(folio) || folio_test_workingset(folio))
			atomic_or(mask, &shadow->workingset);
	}
}

/**
 * tip_shadows_note_arrival() - count a refault, likewise
 * @shadows: a pool's
 * @kfile: the file
 * @folio: locked, and not read yet
 *
 * Return: true if it was one.
 */
bool tip_shadows_note_arrival(struct tip_shadows *shadows, const struct tip_kfile *kfile,
			      struct folio *folio)
{
	struct tip_shadow_table *table = rcu_dereference(shadows->table);
	u32 mask = mask_of(folio), refaults = 0;
	pgoff_t block;

	for (block = folio->index; table &&
	     block < folio_next_index(folio); block += GROUP_BLOCKS) {
		struct shadow *shadow = slot_of(table, kfile, block);
		u32 recent;

		if (READ_ONCE(shadow->tag) != tag_of(kfile, block) ||
		    !(atomic_read(&shadow->evicted) & mask))
			continue;
		refaults += hweight32(atomic_fetch_andnot_relaxed(mask, &shadow->evicted) & mask);
		recent = atomic_fetch_andnot_relaxed(mask, &shadow->recent) & mask;
		if (READ_ONCE(shadow->epoch) != READ_ONCE(table->epoch))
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
