// SPDX-License-Identifier: GPL-2.0
/* Taking the pool's lock, taking the plan over, and what workers report back. */
#include <linux/poll.h>

#include "errand.h"
#include "job.h"
#include "lookup.h"
#include "loop.h"

/* A stream settles with its user's shared counter only for this many extents at once. */
#define EXTENT_REFUND		256
/* So many fill a fetch queue. Any more are left to the chores, which let go of the lock first. */
#define PLANS_PER_CALL		4

static void run_errand(struct work_struct *work);
static void run_job(struct work_struct *work);
static void run_lookup(struct work_struct *work);

static void collect_losses(struct tip_kpool *kpool)
{
	bool reclaimed = false;
	u32 lost = tip_losses_collect(&kpool->losses, &kpool->kfiles, kpool->pool, &reclaimed);

	kpool->lost += lost;
	if (lost && reclaimed)
		tip_size_reclaimed(kpool);
}

/* Tell the core of @kstream's hits, or of those without a stream. */
static void play_back_hits(struct tip_kpool *kpool, struct tip_kstream *kstream)
{
	struct tip_hits *hits = kstream ? &kstream->hits : &kpool->hits;
	struct tip_stream *stream = tip_stream_in(kstream, kpool);

	/* First, since the wait came before the hits. */
	if (stream && atomic64_read(&kstream->stall_ns))
		tip_stream_stalled(stream, atomic64_xchg(&kstream->stall_ns, 0));
	if (READ_ONCE(hits->in_use))
		tip_hits_play_back(hits, &(struct tip_playback) {
			kpool->pool, &kpool->kfiles, stream, tip_kstream_id(kstream),
			&kpool->scratch
		});
}

/**
 * tip_kpool_catch_up() - tell the core of the losses and hits that have waited for the lock
 * @kpool: the pool
 * @kstream: whose hits too, or NULL
 *
 * For whoever has just taken that lock.
 */
void tip_kpool_catch_up(struct tip_kpool *kpool, struct tip_kstream *kstream)
{
	if (READ_ONCE(kpool->losses.count))
		collect_losses(kpool);
	tip_standing_update(kpool);
	tip_size_update(kpool, false);
	play_back_hits(kpool, NULL);
	if (kstream)
		play_back_hits(kpool, kstream);
}

/**
 * tip_kpool_lock() - lock a pool, and catch up
 * @kpool: the pool
 */
void tip_kpool_lock(struct tip_kpool *kpool)
{
	mutex_lock(&kpool->lock);
	tip_kpool_catch_up(kpool, NULL);
}

/**
 * tip_kstream_lock() - lock the pool that a stream is in now, and catch up
 * @kstream: the stream
 *
 * Return: that pool, with a reference.
 */
struct tip_kpool *tip_kstream_lock(struct tip_kstream *kstream)
{
	for (;;) {
		struct tip_kpool *kpool = tip_kstream_get_kpool(kstream);

		tip_kpool_lock(kpool);
		if (rcu_access_pointer(kstream->kpool) == kpool) {
			play_back_hits(kpool, kstream);
			return kpool;
		}
		tip_kpool_unlock(kpool);
		tip_kpool_put(kpool);
	}
}

static void take_name(struct tip_kname *kname, unsigned int deeds)
{
	struct tip_kstream *kstream = tip_kstream_of(kname);

	if (deeds & TIP_CLOSE_NAME) {
		tip_lookup_close(kname);
		/* There is room now, and nothing else may come to prompt the prefetcher. */
		if (kstream->short_of_files)
			tip_kstream_queue_chores(kstream);
		kstream->short_of_files = false;
	}
	if (deeds & TIP_LOOK_UP_NAME && !tip_lookup_start(kname, run_lookup)) {
		tip_name_postponed(&kname->name);
		kstream->short_of_files = true;
	}
	if (deeds & TIP_FREE_NAME && tip_kname_free(kname))
		tip_kstream_queue_chores(kstream);
}

static void take_fetch(const struct tip_fetch *fetch, const struct tip_prompt *prompt)
{
	struct tip_kstream *kstream = fetch->name ? tip_kstream_of(to_kname(fetch->name)) :
						    prompt->kstream;

	tip_fetch_queue_add(kstream, fetch, prompt ? prompt->file : NULL, run_job);
}

/**
 * tip_take_plan() - turn the core's plan into batches, jobs and lookups
 * @kpool: the pool
 * @prompt: the read that has led to it, or NULL
 *
 * Under the pool's lock. The batches and jobs start once that has been let go.
 */
void tip_take_plan(struct tip_kpool *kpool, const struct tip_prompt *prompt)
{
	struct tip_plan *plan = kpool->plan;
	struct tip_name *name;
	unsigned int deeds;
	u32 i;

	if (tip_plan_is_empty(plan))
		return;
	/* The fetches first, since a victim may have to be withdrawn from one. */
	for (i = 0; i < plan->nr_fetches; i++)
		take_fetch(&plan->fetches[i], prompt);
	for (i = 0; i < plan->nr_victims; i++)
		tip_victims_add(kpool, &plan->victims[i]);
	tip_plan_taken(plan);
	while ((name = tip_plan_next_name(plan, &deeds)))
		take_name(to_kname(name), deeds);
	tip_free_planned_files(kpool);
}

/**
 * tip_kpool_release() - take the plan over, and unlock
 * @kpool: the pool
 *
 * The caller is to start the evictions.
 */
void tip_kpool_release(struct tip_kpool *kpool)
{
	tip_take_plan(kpool, NULL);
	tip_victims_release(kpool, false);
	tip_sampling_update(&kpool->sampling, tip_pool_count(kpool->pool));
	mutex_unlock(&kpool->lock);
}

/**
 * tip_kpool_unlock() - take the plan over, unlock, and start the evictions
 * @kpool: the pool
 */
void tip_kpool_unlock(struct tip_kpool *kpool)
{
	tip_kpool_release(kpool);
	tip_victims_start(kpool);
}

/**
 * tip_kstream_unlock() - undo tip_kstream_lock(), and start the stream's fetches
 * @kstream: the stream
 * @kpool: the pool
 */
void tip_kstream_unlock(struct tip_kstream *kstream, struct tip_kpool *kpool)
{
	tip_kpool_unlock(kpool);
	tip_fetch_queue_start(&kstream->fetches);
	tip_kpool_put(kpool);
}

/**
 * tip_kstream_settle() - give a stream's user back the extents that are pending no more
 * @kstream: the stream, under its pool's lock
 */
void tip_kstream_settle(struct tip_kstream *kstream)
{
	long pending = tip_stream_pending(kstream->stream);

	tip_quota_refund(kstream->quota, TIP_EXTENTS, kstream->extents_charged - pending);
	kstream->extents_charged = pending;
}

/* Under the pool's lock: settle the quota, and leave what poll() and the hooks look at. */
void tip_kstream_publish(struct tip_kstream *kstream)
{
	struct tip_stream *stream = kstream->stream;
	long pending = tip_stream_pending(stream);
	long refund = kstream->extents_charged - pending;
	bool wants = tip_stream_wants_hints(stream) &&
		     tip_attributes_want_hints(&kstream->attributes);

	if (abs(refund) >= EXTENT_REFUND || (refund && !pending))
		tip_kstream_settle(kstream);
	if (kstream->has_steps != !!pending)
		WRITE_ONCE(kstream->has_steps, !!pending);
	if (kstream->wants_hints == wants)
		return;
	WRITE_ONCE(kstream->wants_hints, wants);
	if (wants)
		wake_up_interruptible_poll(&kstream->poll, EPOLLOUT);
}

/**
 * tip_kstream_prefetch() - let a stream's prefetcher run, under its pool's lock
 * @kstream: the stream
 * @prompt: the read that has led to it, or NULL
 */
void tip_kstream_prefetch(struct tip_kstream *kstream, const struct tip_prompt *prompt)
{
	struct tip_kpool *kpool = tip_locked_pool(kstream);
	const struct tip_file *being_read = prompt ? prompt->being_read : NULL;
	u64 now = prompt ? prompt->now : ktime_get_ns();
	int plans = PLANS_PER_CALL;
	bool again, filled;
	u32 room;

	if (kstream->closing)
		return;
	do {
		tip_take_plan(kpool, prompt);
		room = tip_fetch_queue_room(&kstream->fetches);
		again = READ_ONCE(tip_enabled) &&
			tip_prefetch(kstream->stream, now, room, being_read);
		filled = kpool->plan->nr_fetches == room;
	} while (filled && room == TIP_PLAN_FETCHES && --plans);
	tip_take_plan(kpool, prompt);
	if (again || (filled && !tip_fetch_queue_await_room(&kstream->fetches)))
		tip_kstream_queue_chores(kstream);
	tip_attributes_start(kstream, run_errand);
	tip_kstream_publish(kstream);
}

static void run_errand(struct work_struct *work)
{
	struct tip_errand *errand = container_of(work, struct tip_errand, work);
	struct tip_worker worker = errand->worker;
	struct tip_kpool *kpool;

	tip_errand_run(errand);
	tip_errand_free(worker.kstream, errand);
	kpool = tip_kstream_lock(worker.kstream);
	tip_kstream_prefetch(worker.kstream, NULL);
	tip_kstream_unlock(worker.kstream, kpool);
	tip_worker_release(&worker);
}

static void run_job(struct work_struct *work)
{
	struct tip_job *job = container_of(work, struct tip_job, work);
	struct tip_kstream *kstream = job->worker.kstream;
	struct tip_kpool *kpool;

	tip_fetch_queue_seal(job);
	if (tip_fetch_queue_leave(job, tip_job_serve(job)) || job->prefetch.watched) {
		kpool = tip_kstream_lock(kstream);
		if (job->prefetch.watched)
			tip_prefetch_arrived(kstream->stream);
		tip_kstream_prefetch(kstream, NULL);
		tip_kstream_unlock(kstream, kpool);
	}
	tip_worker_release(&job->worker);
	kfree(job);
}

/* False if @file, which may be an error, is left for the caller to close. */
static bool report_lookup(struct tip_kname *kname, struct file *file)
{
	struct address_space *mapping = IS_ERR(file) ? NULL : tip_data_mapping(file);
	struct tip_kstream *kstream = tip_kstream_of(kname);
	struct tip_kpool *kpool = tip_locked_pool(kstream);
	struct tip_kfile *kfile = NULL;

	if (mapping && !kstream->closing && tip_can_manage(mapping))
		kfile = tip_kfile_get(&kpool->kfiles, mapping);
	if (!kfile) {
		tip_kname_resolved(kname);
		if (file == ERR_PTR(-EOPNOTSUPP))
			kstream->counted.uncacheable++;
		else if (IS_ERR(file))
			kstream->counted.missing++;
		tip_quota_refund(kstream->quota, TIP_FILES, 1);
		tip_name_opened(&kname->name, NULL);
		return IS_ERR(file);
	}
	kname->file = file;
	kname->name.needs_reader = file->f_mode & FMODE_PATH && !kfile->reachable;
	tip_kname_bind(kname, kfile);
	tip_kname_resolved(kname);
	tip_alias_remember(&kpool->aliases, kname, kfile);
	tip_name_opened(&kname->name, &kfile->file);
	tip_kfile_put(kfile);
	return true;
}

static void run_lookup(struct work_struct *work)
{
	struct tip_lookup *lookup = container_of(work, struct tip_lookup, work);
	struct tip_kstream *kstream = lookup->worker.kstream;
	struct file *file = tip_lookup_open(lookup);
	struct tip_kpool *kpool = tip_kstream_lock(kstream);
	bool taken = report_lookup(lookup->kname, file);

	tip_kstream_prefetch(kstream, NULL);
	tip_kstream_unlock(kstream, kpool);
	if (!taken)
		tip_put_file(file);
	tip_worker_release(&lookup->worker);
	kfree(lookup);
}
