// SPDX-License-Identifier: GPL-2.0
/*
 * What happens around a covered read. The blocks that it needs are put in the
 * page cache first, unmarked. The kernel's own path then finds them, and so
 * starts no readahead.
 */
#include <linux/pagemap.h>
#include <linux/psi.h>

#include "hooks.h"
#include "peek.h"
#include "stripe.h"

#define MIN_SPAN		16U
#define HIT_SAMPLE_MASK		0xc0
/* The pauses double, so they come to two seconds: enough for a disk's queue to drain. */
#define LONGEST_PAUSE_MS	1024

/* False if the read is none of our business. */
bool tip_visit_begin(struct tip_visit *visit, struct file *file, struct tip_fault_lock *held)
{
	struct tip_read *read = &visit->read;
	struct tip_kstream *kstream;
	struct mem_cgroup *memcg;
	bool managed;

	if (!tip_can_manage(file->f_mapping))
		return false;
	rcu_read_lock();
	memcg = tip_current_memcg();
	kstream = tip_find_kstream(file->f_mapping);
	if (kstream && !refcount_inc_not_zero(&kstream->refs))
		kstream = NULL;
	managed = !kstream && tip_current_is_managed();
	rcu_read_unlock();
	if (!kstream && !managed)
		return false;

	visit->held = held;
	visit->may_map_around = false;
	visit->must_not_wait = false;
	visit->uncached = false;
	read->file = file;
	read->kstream = kstream;
	if (kstream) {
		read->kpool = tip_kstream_get_kpool(kstream);
		if (likely(read->kpool->key.memcg == memcg))
			return true;
		tip_kpool_put(read->kpool);
		if (tip_kstream_follow_memcg(kstream, held)) {
			read->kpool = tip_kstream_get_kpool(kstream);
			return true;
		}
		tip_kstream_put(kstream);
		read->kstream = NULL;
	}
	read->kpool = tip_kpool_get_default(memcg, held);
	return read->kpool;
}

void tip_visit_end(struct tip_visit *visit)
{
	tip_kpool_put(visit->read.kpool);
	if (visit->read.kstream)
		tip_kstream_put(visit->read.kstream);
}

/* The most blocks to take at once: a long read must not outrun the pool. */
u32 tip_visit_span(const struct tip_visit *visit)
{
	/* Any recent value will do. */
	return clamp(data_race(visit->read.kpool->pool.limit) / 16, MIN_SPAN, (u32)TIP_MAX_ACCESS);
}

/*
 * io_uring and the fault handler come back after waiting, and that must not be
 * matched as a second read. They may have made progress, but the end is the same.
 */
bool tip_visit_is_retry(struct tip_visit *visit, u64 end)
{
	u32 tag = tip_retry_tag(visit->read.file, end);
	u32 *slot = tip_retry_slot(visit->read.kpool, tag);

	visit->retry_tag = tag;
	if (likely(READ_ONCE(*slot) != tag))
		return false;
	WRITE_ONCE(*slot, 0);
	return true;
}

static void promote(struct address_space *mapping, pgoff_t index)
{
	struct folio *folio = tip_get_folio(mapping, index);

	if (!folio)
		return;
	tip_stripe_promote(mapping->host->i_sb->s_dev, folio);
	folio_put(folio);
}

/* See what the page cache has. True if anything is absent. */
static bool peek(struct tip_visit *visit)
{
	struct tip_access *access = &visit->read.access;
	struct address_space *mapping = visit->read.file->f_mapping;
	XA_STATE(xas, &mapping->i_pages, access->first);
	const struct folio *folio = NULL;
	bool absent = false;
	u32 i;

	bitmap_zero(access->absent, TIP_MAX_ACCESS);
	bitmap_zero(access->unready, TIP_MAX_ACCESS);
	bitmap_zero(access->elsewhere, TIP_MAX_ACCESS);
	visit->waits = false;
	rcu_read_lock();
	for (i = 0; i < access->count; i++) {
		folio = tip_peek_next(&xas, access->first + i, folio);
		if (!folio) {
			__set_bit(i, access->absent);
			absent = true;
		} else if (tip_peek_elsewhere(folio, visit->read.kpool)) {
			__set_bit(i, access->elsewhere);
		}
		if (folio && tip_peek_ready(folio))
			continue;
		__set_bit(i, access->unready);
		visit->waits = true;
		if (folio)
			promote(mapping, access->first + i);
	}
	rcu_read_unlock();
	return absent;
}

/*
 * The kernel reads around a fault. That pays unless the pages are evicted before they are
 * touched, which they need not be while memory is free or the whole file would fit.
 */
static bool should_read_around(struct tip_visit *visit, const struct tip_kfile *kfile)
{
	struct tip_read *read = &visit->read;

	return read->access.flags & TIP_ACCESS_FAULT && read->access.scattered &&
	       (kfile->file.blocks <= read->kpool->sizing.potential ||
		tip_size_can_spare(read->kpool, READ_ONCE(read->file->f_ra.ra_pages)));
}

static void note_congestion(struct tip_kpool *kpool, struct inode *host)
{
	unsigned long now = jiffies;

	if (kpool->congestion_seen == now)
		return;
	kpool->congestion_seen = now;
	kpool->congested = tip_current_is_congested(host);
}

static void consult_core(struct tip_visit *visit, struct tip_kfile *kfile, bool absent)
{
	struct tip_read *read = &visit->read;
	struct tip_access *access = &read->access;
	struct tip_kstream *kstream = read->kstream;
	struct tip_pool *pool = &read->kpool->pool;

	/* The stream may have closed, or moved to another pool. */
	access->stream = tip_stream_in(kstream, read->kpool);
	if (access->stream) {
		tip_kstream_follow_io(kstream);
		if (READ_ONCE(kstream->knames.nr_unresolved) && !tip_is_hinted_by(kfile, kstream))
			tip_knames_recognise(kstream, read->file, kfile);
	}
	visit->kdevice = to_kdevice(kfile->file.device);
	read->kpool->last_kdevice = visit->kdevice;
	tip_kdevice_update(visit->kdevice, access->now);
	visit->times_hit = !visit->waits && !(pool->accesses & HIT_SAMPLE_MASK);
	visit->times_disk = absent && !pool->queues[TIP_QUEUE_GUESSED].tracked &&
			    !(access->stream && access->stream->prefetcher.outstanding);

	tip_bill_current(kfile);
	note_congestion(read->kpool, read->file->f_mapping->host);
	if (tip_guesses_must_wait(read))
		access->flags |= TIP_ACCESS_CONGESTED;
	if (visit->uncached)
		tip_uncached_mark(kfile, read->file->f_mapping, visit->pos, visit->end);
	tip_tell_core(read, kfile);
	if (access->hinted)
		visit->left_to_kernel = false;
	else if (absent && should_read_around(visit, kfile))
		visit->left_to_kernel = true;
	visit->large_folios = (access->hinted || access->following) && !visit->uncached &&
			      tip_wants_large_folios(kfile);
	if (visit->may_map_around) {
		WRITE_ONCE(kfile->around_first, access->first);
		WRITE_ONCE(kfile->around_end, access->first + access->count);
	}
	tip_take_plan(read->kpool, read);
	if (access->stream)
		tip_kstream_prefetch(kstream, read);
}

/* The new folios may be the next victims, and a worker cannot take them from this CPU's batch. */
void tip_visit_fetched(struct tip_visit *visit)
{
	if (!READ_ONCE(visit->read.kpool->under_half_full))
		tip_drain_lru_batch();
}

/*
 * What this cannot get memory for, the kernel would get by killing somebody. But prefetches
 * in flight, or a worker's stock of charges, may have it only for a moment.
 */
static void read_patiently(struct readahead_control *control, u32 count, u32 guessed)
{
	pgoff_t index, end = readahead_index(control) + count;
	unsigned int pause = 1;

	while ((index = readahead_index(control)) < end - guessed) {
		tip_read_exactly(control, end - index);
		if (readahead_index(control) > index)
			continue;
		if (pause > LONGEST_PAUSE_MS || schedule_timeout_killable(msecs_to_jiffies(pause)))
			return;
		pause *= 2;
	}
}

static void fetch_demand(struct tip_visit *visit)
{
	struct tip_access *access = &visit->read.access;
	struct file *file = visit->read.file;
	struct file_ra_state state = { .async_size = access->extra };
	/* The kernel reads a fault's own block, since only it can count a major fault. */
	u32 first = find_first_bit(access->absent, access->count) +
		    (visit->held && !visit->may_map_around);
	u32 end = find_last_bit(access->absent, access->count) + 1 + access->extra;
	DEFINE_READAHEAD(control, file, &state, file->f_mapping, access->first + first);

	tip_note_demand(file->f_mapping->host->i_sb->s_dev, tip_kstream_id(visit->read.kstream));
	if (first == end)
		return;
	if (visit->uncached)
		tip_readahead_drop_behind(&control);
	if (visit->large_folios)
		tip_submit_read(NULL, file->f_mapping, access->first + first, end - first,
				TIP_SUBMIT_LARGE);
	else if (visit->must_not_wait || visit->held)
		tip_read_exactly(&control, end - first);
	else
		read_patiently(&control, end - first, access->extra);
	tip_visit_fetched(visit);
}

/* This is where the kernel would have reclaimed, and counted the time as memory pressure. */
static void wait_for_memory(struct tip_kpool *kpool)
{
	unsigned long flags;

	if (!tip_victims_are_urgent(kpool))
		return;
	psi_memstall_enter(&flags);
	tip_wait_for_victims(kpool);
	psi_memstall_leave(&flags);
}

/* Tell the core of a read of the bytes from @pos to @end, and fetch what it lacks. */
void tip_visit_access(struct tip_visit *visit, u64 pos, u64 end, u32 flags, bool retry)
{
	struct tip_read *read = &visit->read;
	struct tip_access *access = &read->access;
	struct tip_kfile *kfile;
	bool absent;

	visit->pos = pos;
	visit->end = end;
	access->first = pos >> PAGE_SHIFT;
	access->count = DIV_ROUND_UP_ULL(end, PAGE_SIZE) - access->first;
	access->flags = flags | tip_advice_of(read->file) | tip_edges_of(pos, end);
	access->joined = 0;
	access->extra = 0;
	access->hinted = false;
	access->streaming = false;
	visit->large_folios = false;
	visit->left_to_kernel = flags & TIP_ACCESS_ONLY_IF_HINTED;
	visit->kdevice = NULL;
	absent = peek(visit);
	if (!visit->waits && retry)
		return;

	if (visit->waits)
		tip_will_wait(visit->held);
	access->now = ktime_get_ns();
	if (!retry) {
		tip_mutex_lock(&read->kpool->lock, visit->held);
		tip_kpool_catch_up(read->kpool);
		if (read->kstream)
			tip_hits_flush(read->kpool, read->kstream);
		kfile = tip_kfile_get(read->kpool, read->file->f_mapping);
		if (kfile) {
			consult_core(visit, kfile, absent);
			tip_kfile_put(kfile);
		}
		tip_kpool_unlock(read->kpool);
	}
	if (absent && !visit->left_to_kernel) {
		if (!visit->must_not_wait && (!visit->held || visit->held->pinned))
			wait_for_memory(read->kpool);
		fetch_demand(visit);
	}
	/* After the reader's own request, so that they queue behind it. */
	if (read->kstream)
		tip_fetch_queue_start(&read->kstream->fetches);
	tip_fetch_queue_start(&read->kpool->fetches);
	if (visit->kdevice && visit->times_hit)
		access->now = ktime_get_ns();
}

/* The kernel has served the access, or will be asked again. The file may be gone. */
void tip_visit_served(struct tip_visit *visit, bool will_retry, bool waited)
{
	struct tip_access *access = &visit->read.access;
	u64 elapsed;

	if (will_retry)
		WRITE_ONCE(*tip_retry_slot(visit->read.kpool, visit->retry_tag), visit->retry_tag);
	if (!waited || !(visit->waits || (visit->kdevice && visit->times_hit)))
		return;
	elapsed = ktime_get_ns() - access->now;
	if (visit->waits && visit->read.kstream)
		atomic64_add(elapsed, &visit->read.kstream->stall_ns);
	if (visit->kdevice && visit->times_disk)
		atomic64_set(&visit->kdevice->disk_sample, elapsed);
	if (visit->kdevice && visit->times_hit)
		atomic64_set(&visit->kdevice->hit_sample, div_u64(elapsed, access->count));
}
