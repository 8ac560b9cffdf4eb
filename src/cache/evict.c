// SPDX-License-Identifier: GPL-2.0
/*
 * Taking the core's victims out of the page cache. That touches other inodes
 * than the reader's, so workers do it, in batches, and the pool's margin covers
 * the delay. invalidate_mapping_pages() never drops dirty or busy data; what it
 * leaves is reported back.
 */
#include <linux/pagemap.h>
#include <linux/slab.h>

#include "cache.h"

#define RANGES_PER_BATCH	20
/* Fewer blocks than this wait for company. */
#define MIN_BATCH		16
#define MAX_BACKLOG		24
#define BACKLOG_TIMEOUT		(HZ / 5)

struct victim_range {
	struct tip_kfile *kfile;
	u32 first, end;
	u8 attempts;
	bool faulted;
	bool whole_folios;
	bool survived;
	bool arriving;
};

struct tip_victim_batch {
	struct list_head link;
	u32 count;
	u32 blocks;
	struct victim_range ranges[RANGES_PER_BATCH];
};

/* True if a reader, a hint or a guess wants what may be the rest of the folio before @block. */
static bool precedes_wanted(struct tip_pool *pool, const struct tip_file *file, u32 block)
{
	u32 end = ALIGN(block, BIT(TIP_LARGEST_ORDER));
	const struct tip_buf *buf;

	for (; (buf = tip_buf_next(pool, file, block, end)); block = tip_buf_end(buf))
		if (buf->tracker != TIP_BY_QUEUE || tip_buf_is_unread(buf))
			return true;
	return false;
}

static bool extend(struct victim_range *range, const struct tip_victim *victim)
{
	if (&range->kfile->file != victim->file || range->attempts != victim->attempts ||
	    range->faulted != victim->faulted)
		return false;
	if (victim->first == range->end)
		range->end += victim->count;
	else if (victim->first + victim->count == range->first)
		range->first -= victim->count;
	else
		return false;
	return true;
}

static void close_batch(struct tip_victims *victims)
{
	spin_lock(&victims->lock);
	list_add_tail(&victims->filling->link, &victims->ready);
	spin_unlock(&victims->lock);
	victims->filling = NULL;
}

/* Without memory for the note, the blocks are left to the kernel. */
void tip_victims_add(struct tip_kpool *kpool, const struct tip_victim *victim)
{
	struct tip_victims *victims = &kpool->victims;
	struct tip_victim_batch *batch = victims->filling;
	struct victim_range *range;

	if (!batch || !extend(&batch->ranges[batch->count - 1], victim)) {
		if (batch && batch->count == RANGES_PER_BATCH)
			close_batch(victims);
		if (!victims->filling)
			victims->filling = tip_alloc(kpool, sizeof(*batch));
		batch = victims->filling;
		if (!batch)
			return;
		victim->file->refs++;
		batch->ranges[batch->count++] = (struct victim_range) {
			.kfile = to_kfile(victim->file),
			.first = victim->first,
			.end = victim->first + victim->count,
			.attempts = victim->attempts,
			.faulted = victim->faulted,
		};
	}
	range = &batch->ranges[batch->count - 1];
	if (range->end == victim->first + victim->count)
		range->whole_folios = victim->attempts || (tip_wants_large_folios(range->kfile) &&
							   !precedes_wanted(&kpool->pool, victim->file, range->end));
	batch->blocks += victim->count;
	atomic_add(victim->count, &victims->blocks);
}

/* Under the pool's lock: hand the victims so far to a worker, if they are enough or @all. */
void tip_victims_release(struct tip_kpool *kpool, bool all)
{
	struct tip_victims *victims = &kpool->victims;

	if (victims->filling && (all || victims->filling->blocks >= MIN_BATCH))
		close_batch(victims);
}

/* A large folio goes whole or not at all. Blocks that are wanted get until the second attempt. */
static void widen(struct address_space *mapping, pgoff_t *first, pgoff_t *last)
{
	struct folio *folio = tip_get_folio(mapping, *first);

	if (folio) {
		*first = folio->index;
		folio_put(folio);
	}
	folio = tip_get_folio(mapping, *last);
	if (folio) {
		*last = folio_next_index(folio) - 1;
		folio_put(folio);
	}
}

static bool is_dirty(struct address_space *mapping, pgoff_t index)
{
	struct folio *folio = tip_get_folio(mapping, index);
	bool dirty = folio && folio_test_dirty(folio);

	if (folio)
		folio_put(folio);
	return dirty;
}

/* Private copies stay. */
static void unmap(struct address_space *mapping, pgoff_t first, pgoff_t last)
{
	pgoff_t index;

	for (index = first; index <= last + 1; index++) {
		if (index <= last && !is_dirty(mapping, index))
			continue;
		if (index > first)
			unmap_mapping_pages(mapping, first, index - first, false);
		first = index + 1;
	}
}

/*
 * The folio does not say. A large one that is mapped page by page has no mlocked flag,
 * and one that has been split or collapsed is not even mapped until it is next touched.
 */
static bool is_locked(struct address_space *mapping, pgoff_t first, pgoff_t last)
{
	return tip_is_mapped_with(mapping, first, last, VM_LOCKED);
}

static void drop(struct address_space *mapping, pgoff_t first, pgoff_t last, bool faulted)
{
	if (faulted && mapping_mapped(mapping)) {
		unmap(mapping, first, last);
		/* If they were locked just now, they must at least stay cached. */
		if (is_locked(mapping, first, last))
			return;
	}
	invalidate_mapping_pages(mapping, first, last);
}

static void drop_unlocked(struct address_space *mapping, pgoff_t first, pgoff_t last, bool faulted)
{
	pgoff_t index = is_locked(mapping, first, last) ? first : last + 1;

	for (; index <= last + 1; index++) {
		if (index <= last && !is_locked(mapping, index, index))
			continue;
		if (index > first)
			drop(mapping, first, index - 1, faulted);
		first = index + 1;
	}
}

static void find_survivors(struct victim_range *range, struct address_space *mapping)
{
	u32 index;

	range->survived = false;
	if (!filemap_range_has_page(mapping, (loff_t)range->first << PAGE_SHIFT,
				    ((loff_t)range->end << PAGE_SHIFT) - 1))
		return;
	for (index = range->first; index < range->end && !range->arriving; index++) {
		struct folio *folio = tip_get_folio(mapping, index);

		if (!folio)
			continue;
		range->survived = true;
		range->arriving = !folio_test_uptodate(folio);
		folio_put(folio);
	}
}

static void invalidate(struct victim_range *range, struct address_space *mapping, pgoff_t first,
		       pgoff_t last)
{
	drop_unlocked(mapping, first, last, range->faulted);
	find_survivors(range, mapping);
	/* Deactivating a survivor leaves it held by this CPU's LRU batch. */
	if (range->survived)
		tip_drain_lru_batch();
}

static void evict_range(struct victim_range *range, struct address_space *mapping)
{
	pgoff_t first = range->first, last = range->end - 1;

	range->arriving = !tip_pending_withdraw(&range->kfile->kpool->pending, mapping, first, last + 1);
	if (range->arriving)
		return;
	if (range->whole_folios)
		widen(mapping, &first, &last);
	invalidate(range, mapping, first, last);
	/* A new folio may be held by this CPU's LRU batch, which the first try has drained. */
	if (range->survived && !range->arriving)
		invalidate(range, mapping, first, last);
	if (first < range->first)
		tip_note_loss(range->kfile, first, range->first);
	if (last >= range->end)
		tip_note_loss(range->kfile, range->end, min_t(pgoff_t, last + 1, TIP_LAST_BLOCK));
}

static void evict_batch(struct tip_victim_batch *batch)
{
	struct victim_range *range, *end = batch->ranges + batch->count;
	struct inode *host = NULL;

	for (range = batch->ranges; range < end; range++) {
		host = host ?: tip_kfile_grab(range->kfile);
		if (!host) {
			range->survived = true;
			range->arriving = false;
			continue;
		}
		evict_range(range, host->i_mapping);
		if (range + 1 == end || range[1].kfile != range->kfile) {
			tip_kfile_ungrab(host);
			host = NULL;
		}
	}
}

static void report_survivors(struct tip_pool *pool, const struct victim_range *range)
{
	struct tip_file *file = &range->kfile->file;
	u32 index;

	for (index = range->first; index < range->end; index++)
		if (tip_host_cached(file, index))
			tip_pool_survived(pool, file, index, range->attempts + 1, range->faulted);
}

/* A read may queue for seconds, so what waits for one is not memory that will soon be free. */
static void put_aside(struct tip_victims *victims, struct tip_victim_batch *batch)
{
	u32 i;

	batch->blocks = 0;
	for (i = 0; i < batch->count; i++)
		batch->blocks += batch->ranges[i].end - batch->ranges[i].first;
	spin_lock(&victims->lock);
	list_add_tail(&batch->link, &victims->waiting);
	spin_unlock(&victims->lock);
}

/* A pool that is going away waits for nothing. */
static void report(struct tip_kpool *kpool, struct tip_victim_batch *batch)
{
	struct victim_range *range, *end = batch->ranges + batch->count;

	mutex_lock(&kpool->lock);
	batch->count = 0;
	for (range = batch->ranges; range < end; range++) {
		if (range->arriving && refcount_read(&kpool->refs)) {
			batch->ranges[batch->count++] = *range;
			continue;
		}
		if (range->survived)
			report_survivors(&kpool->pool, range);
		tip_kfile_put(range->kfile);
	}
	atomic_sub(batch->blocks, &kpool->victims.blocks);
	WRITE_ONCE(kpool->victims.gone, 0);
	tip_take_plan(kpool, NULL);
	if (batch->count)
		put_aside(&kpool->victims, batch);
	else
		kfree(batch);
	mutex_unlock(&kpool->lock);
}

/* From the tracepoint, which is where real evictions are counted. */
bool tip_is_our_eviction(struct tip_kpool *kpool, struct folio *folio)
{
	if (READ_ONCE(kpool->victims.evictor) != current)
		return false;
	WRITE_ONCE(kpool->evicted, kpool->evicted + folio_nr_pages(folio));
	WRITE_ONCE(kpool->victims.gone, kpool->victims.gone + folio_nr_pages(folio));
	return true;
}

/* Under the pool's lock: the memory that evictions are yet to free. */
u32 tip_victims_in_memory(struct tip_kpool *kpool)
{
	u32 blocks = atomic_read(&kpool->victims.blocks);

	return blocks - min(blocks, READ_ONCE(kpool->victims.gone));
}

/* The victims that have waited may be able to go now. */
void tip_victims_retry(struct tip_kpool *kpool)
{
	struct tip_victims *victims = &kpool->victims;
	struct tip_victim_batch *batch;

	spin_lock(&victims->lock);
	list_for_each_entry(batch, &victims->waiting, link)
		atomic_add(batch->blocks, &victims->blocks);
	list_splice_tail_init(&victims->waiting, &victims->ready);
	spin_unlock(&victims->lock);
}

static struct tip_victim_batch *next_batch(struct tip_kpool *kpool)
{
	struct tip_victims *victims = &kpool->victims;
	struct tip_victim_batch *batch = NULL;
	bool cleared = false;

	spin_lock(&victims->lock);
	if (!victims->evictor || victims->evictor == current) {
		batch = list_first_entry_or_null(&victims->ready, struct tip_victim_batch, link);
		if (batch)
			list_del(&batch->link);
		WRITE_ONCE(victims->evictor, batch ? current : NULL);
		cleared = !tip_victims_are_urgent(kpool);
		WRITE_ONCE(victims->clearances, victims->clearances + cleared);
	}
	spin_unlock(&victims->lock);
	/* Its barrier pairs with the one in wait_event_timeout(). */
	if (cleared && wq_has_sleeper(&victims->waiters))
		wake_up_all(&victims->waiters);
	return batch;
}

/* For workers. If another is at it already, that one will do them all. */
void tip_evict_victims(struct tip_kpool *kpool)
{
	struct tip_victim_batch *batch;

	if (list_empty(&kpool->victims.ready))
		return;
	while ((batch = next_batch(kpool))) {
		tip_shadows_prepare(kpool);
		evict_batch(batch);
		report(kpool, batch);
	}
}

/* They are more than the margin covers. */
bool tip_victims_are_urgent(struct tip_kpool *kpool)
{
	return atomic_read(&kpool->victims.blocks) > MAX_BACKLOG;
}

/* Without the pool's lock. A few are left to the next fetch, which submits first. */
void tip_victims_start(struct tip_kpool *kpool)
{
	if (list_empty(&kpool->victims.ready))
		return;
	/* Pairs with the barrier in serve(): we see that fetch done, or it sees these victims. */
	smp_mb();
	if (tip_victims_are_urgent(kpool) || !atomic_read(&kpool->unsubmitted))
		queue_work(tip_wq, &kpool->victims.work);
}

/*
 * Before more memory is taken. The wait is short: the caller may hold locks that they
 * need. Victims that come later are not waited for, or many readers would wake in vain.
 * False if the time ran out.
 */
bool tip_wait_for_victims(struct tip_kpool *kpool)
{
	struct tip_victims *victims = &kpool->victims;
	u32 clearances = READ_ONCE(victims->clearances);

	return wait_event_timeout(victims->waiters, !tip_victims_are_urgent(kpool) ||
				  READ_ONCE(victims->clearances) != clearances, BACKLOG_TIMEOUT);
}

static void evict_work(struct work_struct *work)
{
	tip_evict_victims(container_of(work, struct tip_kpool, victims.work));
}

void tip_victims_init(struct tip_victims *victims)
{
	spin_lock_init(&victims->lock);
	INIT_LIST_HEAD(&victims->ready);
	INIT_LIST_HEAD(&victims->waiting);
	init_waitqueue_head(&victims->waiters);
	INIT_WORK(&victims->work, evict_work);
}
