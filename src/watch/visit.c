// SPDX-License-Identifier: GPL-2.0
/*
 * What happens around a covered read. The blocks that it needs are put in the
 * page cache first, unmarked. The kernel's own path then finds them, and so
 * starts no readahead.
 */
#include <linux/pagemap.h>
#include <linux/psi.h>

#include "act/loop.h"
#include "act/worker.h"
#include "host/peek.h"
#include "state/arming.h"
#include "stripe.h"
#include "visit.h"

/* An access takes at most this part of the pool, but at least a cluster. */
#define SPAN_SHARE		16
#define MIN_SPAN		16U
/* Only a quarter of the hits that come here are timed, since that reads the clock twice. */
#define HIT_SAMPLE_MASK		0xc0
/* The pauses double, so they come to two seconds: enough for a disk's queue to drain. */
#define LONGEST_PAUSE_MS	1024

DEFINE_PER_CPU(long, tip_visitors);

/* False if the read is none of our business. */
bool tip_visit_begin(struct tip_visit *visit, struct file *file, struct tip_fault_lock *held)
{
	struct tip_kstream *kstream;
	struct mem_cgroup *memcg;
	bool managed;

	if (!tip_can_manage(file->f_mapping) || !tip_hooks_are_complete())
		return false;
	rcu_read_lock();
	memcg = tip_current_memcg();
	kstream = tip_find_kstream(file->f_mapping);
	if (kstream && !refcount_inc_not_zero(&kstream->entry.refs))
		kstream = NULL;
	managed = !kstream && tip_current_is_managed();
	rcu_read_unlock();
	if (!kstream && !managed)
		return false;

	visit->held = held;
	visit->may_map_around = false;
	visit->must_not_wait = false;
	visit->uncached = false;
	visit->file = file;
	visit->kstream = kstream;
	if (kstream) {
		visit->kpool = tip_kstream_get_kpool(kstream);
		if (likely(visit->kpool->key.memcg == memcg))
			return true;
		tip_kpool_put(visit->kpool);
		if (tip_kstream_follow_memcg(kstream, held)) {
			visit->kpool = tip_kstream_get_kpool(kstream);
			return true;
		}
		tip_kstream_put(kstream);
		visit->kstream = NULL;
	}
	visit->kpool = tip_kpool_get_default(memcg, held);
	return visit->kpool;
}

void tip_visit_end(struct tip_visit *visit)
{
	tip_kpool_put(visit->kpool);
	if (visit->kstream)
		tip_kstream_put(visit->kstream);
}

/* The most blocks to take at once: a long read must not outrun the pool. */
u32 tip_visit_span(const struct tip_visit *visit)
{
	return clamp(READ_ONCE(visit->kpool->sizing.limit) / SPAN_SHARE, MIN_SPAN,
		     (u32)TIP_MAX_ACCESS);
}

/*
 * io_uring and the fault handler come back after waiting, and that must not be
 * matched as a second read. They may have made progress, but the end is the same.
 */
bool tip_visit_is_retry(struct tip_visit *visit, u64 end)
{
	u32 tag = tip_retry_tag(visit->file, end);
	u32 *slot = tip_retry_slot(visit->kpool, tag);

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
	struct tip_access *access = &visit->access;
	struct address_space *mapping = visit->file->f_mapping;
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
		} else if (tip_peek_elsewhere(folio, &visit->kpool->kfiles)) {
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
	return kfile->file.blocks <= visit->kpool->sizing.potential ||
	       tip_size_can_spare(visit->kpool, READ_ONCE(visit->file->f_ra.ra_pages)) ||
	       !tip_trial_spares_read_around(visit->kpool->pool);
}

/* As in the kernel, guesses stop while the reader's I/O cgroup is congested. */
static bool is_congested(struct tip_kpool *kpool, struct tip_kstream *kstream, struct inode *host)
{
	unsigned long now = jiffies;

	if (kpool->congestion_seen != now) {
		kpool->congestion_seen = now;
		kpool->congested = tip_current_is_congested(host);
	}
	return kpool->congested ||
	       !tip_fetch_queue_takes_guesses(kstream ? &kstream->fetches : &kpool->fetches);
}

static void follow_reader(struct tip_visit *visit, struct tip_kfile *kfile)
{
	struct tip_kstream *kstream = visit->kstream;
	struct tip_kname *kname;

	tip_kstream_follow_io(kstream);
	if (tip_knames_are_resolved(&kstream->knames) || tip_is_hinted_by(kfile, kstream))
		return;
	kname = tip_knames_recognise(&kstream->knames, visit->file);
	if (!kname)
		return;
	tip_kname_bind(kname, kfile);
	tip_kname_resolved(kname);
	tip_alias_remember(&visit->kpool->aliases, kname, kfile);
}

static void choose_samples(struct tip_visit *visit, struct tip_kfile *kfile, bool absent)
{
	struct tip_kpool *kpool = visit->kpool;

	visit->kdevice = to_kdevice(kfile->file.device);
	kpool->last_kdevice = visit->kdevice;
	tip_kdevice_update(visit->kdevice, visit->access.now);
	visit->times_hit = !visit->waits &&
			   !(tip_pool_count(kpool->pool).accesses & HIT_SAMPLE_MASK);
	visit->times_disk = absent && !tip_is_fetching_ahead(kpool->pool, visit->access.stream);
}

/* What the reader is to do for itself, once it has let go of the lock. */
static void note_results(struct tip_visit *visit, struct tip_kfile *kfile, bool absent)
{
	struct tip_access *access = &visit->access;

	if (access->hinted) {
		visit->kstream->has_reader = true;
		visit->left_to_kernel = false;
	} else if (absent && access->flags & TIP_ACCESS_FAULT && access->scattered) {
		visit->left_to_kernel |= should_read_around(visit, kfile);
	}
	if (absent && !visit->uncached) {
		struct tip_folio_runs *runs = &visit->runs;
		u32 count = min_t(u32, access->count + access->extra, TIP_MAX_ACCESS);

		bitmap_zero(runs->joined, TIP_MAX_ACCESS);
		runs->first = access->first;
		runs->any = tip_pool_find_runs(visit->kpool->pool, &kfile->file, access->first,
					       count, runs->joined);
	}
	if (visit->may_map_around) {
		WRITE_ONCE(kfile->around_first, access->first);
		WRITE_ONCE(kfile->around_end, access->first + access->count);
	}
}

static void consult_core(struct tip_visit *visit, struct tip_kfile *kfile, bool absent)
{
	struct tip_access *access = &visit->access;
	struct tip_kpool *kpool = visit->kpool;
	struct tip_prompt prompt = { NULL, visit->file, &kfile->file, access->now };

	access->file = &kfile->file;
	access->around = READ_ONCE(visit->file->f_ra.ra_pages);
	/* The stream may have closed, or moved to another pool. */
	access->stream = tip_stream_in(visit->kstream, kpool);
	if (access->stream) {
		prompt.kstream = visit->kstream;
		follow_reader(visit, kfile);
	}
	choose_samples(visit, kfile, absent);
	tip_bill_current(kfile);
	if (is_congested(kpool, prompt.kstream, visit->file->f_mapping->host))
		access->flags |= TIP_ACCESS_CONGESTED;
	if (visit->uncached)
		tip_uncached_mark(kfile, visit->file->f_mapping, visit->pos, visit->end);
	tip_tell_core(kpool->pool, access, tip_kstream_id(visit->kstream));
	note_results(visit, kfile, absent);
	if (prompt.kstream && prompt.kstream->has_steps)
		tip_kstream_prefetch(prompt.kstream, &prompt);
	else
		tip_take_plan(kpool, &prompt);
}

/* Kept out of line, so that the function tracer can time how long a read holds the lock. */
static noinline void visit_core(struct tip_visit *visit, bool absent)
{
	struct tip_kfile *kfile;

	tip_kpool_catch_up(visit->kpool, visit->kstream);
	kfile = tip_kfile_get(&visit->kpool->kfiles, visit->file->f_mapping);
	if (kfile) {
		consult_core(visit, kfile, absent);
		tip_kfile_put(kfile);
	}
	tip_kpool_release(visit->kpool);
}

/* Readers do not queue for the lock while a note will do. */
static void report_access(struct tip_visit *visit, bool absent)
{
	struct tip_kpool *kpool = visit->kpool;

	if (!mutex_trylock(&kpool->lock)) {
		if (!visit->held && !visit->uncached &&
		    tip_hit_note_visit(visit, tip_visit_span(visit)))
			return;
		tip_will_wait(visit->held);
		mutex_lock(&kpool->lock);
	}
	visit_core(visit, absent);
	tip_victims_start(kpool);
}

/*
 * The new folios may be the next victims, and a worker cannot take them from this CPU's batch.
 * One that stays there after its reader has moved on would exceed a size that was set.
 */
void tip_visit_fetched(struct tip_visit *visit)
{
	if (!READ_ONCE(visit->kpool->sizing.under_half_full) || visit->kpool->key.fixed_blocks)
		tip_drain_lru_batch();
}

/*
 * What this cannot get memory for, the kernel would get by killing somebody. But prefetches
 * in flight, or a worker's stock of charges, may have it only for a moment.
 */
static void read_patiently(struct readahead_control *control, u32 count, u32 guessed,
			   const struct tip_folio_runs *runs)
{
	pgoff_t index, end = readahead_index(control) + count;
	unsigned int pause = 1;

	while ((index = readahead_index(control)) < end - guessed) {
		tip_read_runs(control, end - index, runs);
		if (readahead_index(control) > index)
			continue;
		if (pause > LONGEST_PAUSE_MS || schedule_timeout_killable(msecs_to_jiffies(pause)))
			return;
		pause *= 2;
	}
}

static void fetch_demand(struct tip_visit *visit)
{
	struct tip_access *access = &visit->access;
	struct file *file = visit->file;
	struct file_ra_state state = { .async_size = access->extra };
	/* The kernel reads a fault's own block, since only it can count a major fault. */
	u32 first = find_first_bit(access->absent, access->count) +
		    (visit->held && !visit->may_map_around);
	u32 end = find_last_bit(access->absent, access->count) + 1 + access->extra;
	DEFINE_READAHEAD(control, file, &state, file->f_mapping, access->first + first);

	tip_note_demand(file->f_mapping->host->i_sb->s_dev, tip_kstream_id(visit->kstream));
	if (first == end)
		return;
	if (visit->kstream)
		tip_saw_wait();
	if (visit->uncached)
		tip_readahead_drop_behind(&control);
	if (visit->must_not_wait || visit->held)
		tip_read_runs(&control, end - first, &visit->runs);
	else
		read_patiently(&control, end - first, access->extra, &visit->runs);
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
	struct tip_access *access = &visit->access;
	bool absent;

	visit->pos = pos;
	visit->end = end;
	access->first = pos >> PAGE_SHIFT;
	access->count = DIV_ROUND_UP_ULL(end, PAGE_SIZE) - access->first;
	access->flags = flags | tip_advice_of(visit->file) | tip_edges_of(pos, end);
	access->joined = 0;
	access->thread = current->pid;
	access->extra = 0;
	access->hinted = false;
	access->streaming = false;
	access->following = false;
	visit->runs.any = false;
	visit->left_to_kernel = flags & TIP_ACCESS_ONLY_IF_HINTED;
	visit->kdevice = NULL;
	if (tip_stands_back(&visit->kpool->standing)) {
		visit->left_to_kernel = true;
		visit->waits = false;
		if (!retry)
			tip_hit_count_visit(visit);
		return;
	}
	absent = peek(visit);
	if (!visit->waits && retry)
		return;

	if (visit->waits)
		tip_will_wait(visit->held);
	access->now = ktime_get_ns();
	if (!retry)
		report_access(visit, absent);
	if (absent && !visit->left_to_kernel) {
		if (!visit->must_not_wait && (!visit->held || visit->held->pinned))
			wait_for_memory(visit->kpool);
		fetch_demand(visit);
	}
	/* After the reader's own request, so that they queue behind it. */
	if (visit->kstream)
		tip_fetch_queue_start(&visit->kstream->fetches);
	tip_fetch_queue_start(&visit->kpool->fetches);
	if (visit->kdevice && visit->times_hit)
		access->now = ktime_get_ns();
}

/* The kernel has served the access, or will be asked again. The file may be gone. */
void tip_visit_served(struct tip_visit *visit, bool will_retry, bool waited)
{
	struct tip_access *access = &visit->access;
	u64 elapsed;

	if (will_retry)
		WRITE_ONCE(*tip_retry_slot(visit->kpool, visit->retry_tag), visit->retry_tag);
	if (!waited || !(visit->waits || (visit->kdevice && visit->times_hit)))
		return;
	elapsed = ktime_get_ns() - access->now;
	if (visit->waits && visit->kstream)
		atomic64_add(elapsed, &visit->kstream->stall_ns);
	if (visit->kdevice && visit->times_disk)
		atomic64_set(&visit->kdevice->disk_sample, elapsed);
	if (visit->kdevice && visit->times_hit)
		atomic64_set(&visit->kdevice->hit_sample, div_u64(elapsed, access->count));
}
