// SPDX-License-Identifier: GPL-2.0
/*
 * Submitting prefetches. A submission may block on a full queue or on metadata,
 * so each job is a work item of its own: when one sleeps, the workqueue starts the
 * next, and neither the reader nor another disk waits. A job is one request, or a
 * few short ones, which the block layer can then merge.
 *
 * tipstripe lets demand reads overtake prefetches. Any other device does not, so
 * while somebody else waits on it, each job keeps its place in the queue until its
 * data has arrived, and the queue is only as wide as the device.
 */
#include <linux/blkdev.h>
#include <linux/file.h>
#include <linux/pagemap.h>
#include <linux/slab.h>

#include "stripe.h"
#include "tip_trace.h"
#include "worker.h"

#define MAX_RUNNING		32
#define MAX_QUEUED		256
#define MAX_GUESSES		1024
#define SHORT_REQUEST		16
#define FIRST_WINDOW		2

struct job_request {
	struct tip_pending pending;
	struct file *file;		/* or else @key and the mapping say which inode */
	struct tip_kfile_key key;
	u64 needed_at;
	u8 flags;			/* for tip_submit_read() */
};

struct tip_job {
	struct work_struct work;
	struct list_head link;
	struct tip_worker worker;
	struct tip_fetch_queue *queue;
	struct tip_kdevice *kdevice;
	struct tip_device device;	/* a copy, for use without the lock */
	struct tip_prefetch prefetch;
	int cancellations;
	bool probe;
	bool may_be_polite, polite;
	u8 nr_requests;
	struct job_request requests[];
};

/* For readers that have no stream, and so no workers of their own. */
static struct workqueue_struct *streamless_wq;

void tip_fetch_queue_init(struct tip_fetch_queue *queue)
{
	spin_lock_init(&queue->lock);
	INIT_LIST_HEAD(&queue->jobs);
	queue->window = FIRST_WINDOW;
}

static bool is_wanted(const struct tip_job *job)
{
	struct tip_kstream *kstream = job->worker.kstream;

	return READ_ONCE(tip_enabled) &&
	       (!kstream || job->cancellations == atomic_read(&kstream->cancellations));
}

static void start_jobs(struct tip_fetch_queue *queue)
{
	struct tip_job *job;

	while ((job = list_first_entry_or_null(&queue->jobs, struct tip_job, link))) {
		struct tip_kstream *kstream = job->worker.kstream;

		job->polite = job->may_be_polite && is_wanted(job) &&
			      tip_others_wait_on(job->kdevice->dev, kstream->id);
		if (queue->running >= (job->polite ? queue->window : MAX_RUNNING))
			break;
		list_del_init(&job->link);
		WRITE_ONCE(queue->queued, queue->queued - job->nr_requests);
		queue->running++;
		tip_worker_queue(kstream ? kstream->quota->wq : streamless_wq, &job->work);
	}
}

/* Call without the pool's lock, which the workers may want at once. */
void tip_fetch_queue_start(struct tip_fetch_queue *queue)
{
	if (!READ_ONCE(queue->queued))
		return;
	spin_lock(&queue->lock);
	start_jobs(queue);
	spin_unlock(&queue->lock);
}

/* True if the prefetcher is waiting for the room that this makes. */
static bool leave_queue(struct tip_job *job, u64 latency)
{
	struct tip_fetch_queue *queue = job->queue;
	bool resume;

	spin_lock(&queue->lock);
	queue->running--;
	if (job->polite && latency)
		queue->window = tip_polite_window(&job->device, queue->window, latency);
	start_jobs(queue);
	resume = queue->starved && queue->queued <= MAX_QUEUED / 2;
	if (resume)
		queue->starved = false;
	spin_unlock(&queue->lock);
	return resume;
}

/* How many requests the next plan may have. */
u32 tip_fetch_queue_room(struct tip_fetch_queue *queue)
{
	return min_t(u32, MAX_QUEUED - min_t(u32, READ_ONCE(queue->queued), MAX_QUEUED),
		     TIP_PLAN_FETCHES);
}

/* Have a job resume the prefetcher, which has run out of room. False if there is room again. */
bool tip_fetch_queue_await_room(struct tip_fetch_queue *queue)
{
	bool waits;

	spin_lock(&queue->lock);
	waits = queue->queued > MAX_QUEUED / 2;
	queue->starved = waits;
	spin_unlock(&queue->lock);
	return waits;
}

bool tip_guesses_must_wait(const struct tip_read *read)
{
	struct tip_fetch_queue *queue = read->access.stream ? &read->kstream->fetches :
							      &read->kpool->fetches;

	return read->kpool->congested || READ_ONCE(queue->queued) >= MAX_GUESSES;
}

static struct inode *grab_inode(struct tip_kpool *kpool, const struct job_request *request)
{
	struct inode *host = NULL;
	struct tip_kfile *kfile;

	rcu_read_lock();
	kfile = tip_kfile_find_key(kpool, &request->key, request->pending.mapping);
	if (kfile)
		host = tip_kfile_grab(kfile);
	rcu_read_unlock();
	return host;
}

static void submit_wanted(const struct job_request *request, struct address_space *mapping)
{
	struct file *file = request->file && request->file->f_mode & FMODE_PATH ? NULL : request->file;
	const struct tip_pending *pending = &request->pending;
	unsigned int first, end;

	/* It may have become a verity file, say, since it was pinned. */
	if (!file && !tip_reads_without_file(mapping->host))
		return;
	for_each_clear_bitrange(first, end, pending->withdrawn, pending->count)
		tip_submit_read(file, mapping, pending->first + first, end - first, request->flags);
}

static void bill_next_reader(struct tip_kpool *kpool, const struct job_request *request, int sectors)
{
	struct tip_kfile *kfile;

	rcu_read_lock();
	kfile = tip_kfile_find_key(kpool, &request->key, request->pending.mapping);
	if (kfile)
		atomic_add(sectors, &kfile->unbilled);
	rcu_read_unlock();
}

/* Returns the last folio, if the job is to wait for it. */
static struct folio *submit_one(struct tip_job *job, const struct job_request *request)
{
	struct inode *host = request->file ? tip_data_mapping(request->file)->host :
					     grab_inode(job->worker.kpool, request);
	unsigned long sectors = task_io_get_inblock(current);
	struct folio *last = NULL;

	if (!host)
		return NULL;
	job->prefetch.needed_at = request->needed_at;
	job->prefetch.unmarked = request->flags & TIP_SUBMIT_LARGE;
	tip_stripe_begin_prefetch(&job->prefetch);
	submit_wanted(request, host->i_mapping);
	tip_stripe_end_prefetch(&job->prefetch);
	bill_next_reader(job->worker.kpool, request, task_io_get_inblock(current) - sectors);
	if (job->prefetch.watched || job->probe || job->polite)
		last = tip_get_folio(host->i_mapping, request->pending.first + request->pending.count - 1);
	if (!request->file)
		tip_kfile_ungrab(host);
	return last;
}

static struct folio *submit(struct tip_job *job, struct job_request *request, u32 count, u64 start)
{
	struct folio *last = NULL;
	struct blk_plug plug;
	u32 blocks = 0;

	tip_worker_begin(&job->worker, request->file ? request->file->f_cred : current_cred());
	blk_start_plug(&plug);
	for (; count--; request++) {
		tip_pending_begin(&job->worker.kpool->pending, &request->pending);
		last = submit_one(job, request);
		blocks += request->pending.count;
	}
	blk_finish_plug(&plug);
	/* This CPU may go idle, and a folio in its batch could never be evicted. */
	tip_drain_lru_batch();
	/* Time asleep is the device's, not the driver's. */
	if (current->nvcsw == job->worker.switches)
		atomic64_set(&job->kdevice->driver_sample, div_u64(ktime_get_ns() - start, blocks));
	tip_worker_end(&job->worker);
	return last;
}

/* The time since @start at which @folio arrived, or 0 if it came without the device. */
static u64 wait_for(struct folio *folio, u64 start)
{
	bool read = folio_test_locked(folio);

	folio_wait_locked_killable(folio);
	read &= folio_test_uptodate(folio);
	folio_put(folio);
	return read ? ktime_get_ns() - start : 0;
}

/* Returns how long the data took, if the job waits for it; then @count is 1. */
static u64 serve(struct tip_job *job, struct job_request *requests, u32 count)
{
	struct tip_kpool *kpool = job->worker.kpool;
	u64 start = ktime_get_ns(), latency = 0;
	struct folio *last = is_wanted(job) ? submit(job, requests, count, start) : NULL;
	bool awaited = false;
	u32 i;

	for (i = 0; i < count; i++) {
		atomic_sub(requests[i].pending.count, &kpool->unsubmitted);
		if (requests[i].file)
			tip_put_file(requests[i].file);
	}
	/* Pairs with the barrier in tip_victims_start(). */
	smp_mb__after_atomic();
	if (last) {
		tip_evict_victims(kpool);
		latency = wait_for(last, start);
	}
	for (i = 0; i < count; i++)
		awaited |= tip_pending_end(&kpool->pending, &requests[i].pending);
	if (awaited)
		tip_victims_retry(kpool);
	tip_evict_victims(kpool);
	/* Any wait that is far below the estimate shows that the estimate had queueing in it. */
	if (latency && (job->probe || latency < job->device.times.disk / 4))
		atomic64_set(&job->kdevice->disk_sample, latency);
	return latency;
}

static void run_job(struct work_struct *work)
{
	struct tip_job *job = container_of(work, struct tip_job, work);
	struct tip_kstream *kstream = job->worker.kstream;
	struct tip_kpool *kpool = job->worker.kpool;
	u32 done, at_once;
	u64 latency = 0;

	spin_lock(&job->queue->lock);
	if (job->queue->open == job)
		job->queue->open = NULL;
	spin_unlock(&job->queue->lock);
	if (tip_victims_are_urgent(kpool)) {
		tip_evict_victims(kpool);
		/* Unlike a reader, it holds no lock, and nothing waits for it. */
		while (!tip_wait_for_victims(kpool) && is_wanted(job))
			;
	}
	at_once = job->polite ? 1 : job->nr_requests;
	for (done = 0; done < job->nr_requests; done += at_once)
		latency = serve(job, job->requests + done, at_once);
	if (leave_queue(job, latency) || job->prefetch.watched) {
		kpool = tip_kstream_lock(kstream);
		if (job->prefetch.watched)
			tip_prefetch_arrived(&kstream->stream);
		tip_kstream_prefetch(kstream, NULL);
		tip_kstream_unlock(kstream, kpool);
	}
	tip_worker_release(&job->worker);
	kfree(job);
}

/* A guess avoids holding the reader's file, which would keep its locks and its mount. */
static struct file *file_for(const struct tip_fetch *fetch, const struct tip_read *read)
{
	if (fetch->name)
		return get_file(fetch->name->needs_reader ? read->file : to_kname(fetch->name)->file);
	return to_kfile(fetch->file)->reachable ? NULL : get_file(read->file);
}

static void add_request(struct tip_job *job, const struct tip_fetch *fetch, const struct tip_read *read)
{
	struct job_request *request = &job->requests[job->nr_requests++];
	struct tip_kfile *kfile = to_kfile(fetch->file);

	request->file = file_for(fetch, read);
	request->key = kfile->key;
	request->needed_at = fetch->needed_at;
	request->flags = (tip_wants_large_folios(kfile) ? TIP_SUBMIT_LARGE : 0) |
			 (fetch->name ? 0 : TIP_SUBMIT_GUESS);
	request->pending.mapping = READ_ONCE(kfile->mapping);
	request->pending.first = fetch->first;
	request->pending.count = fetch->count;
	tip_pending_add(&kfile->kpool->pending, &request->pending);
	atomic_add(fetch->count, &kfile->kpool->unsubmitted);
}

/* Only a local file system submits without waiting for each request. */
static bool may_share_job(struct tip_kstream *kstream, const struct tip_fetch *fetch)
{
	return fetch->name && fetch->count < SHORT_REQUEST && !fetch->watch && !fetch->probe &&
	       to_kfile(fetch->file)->reachable && !to_kdevice(fetch->file->device)->synchronous &&
	       !tip_others_wait_on(to_kdevice(fetch->file->device)->dev, kstream->id);
}

static bool join_open_job(struct tip_kstream *kstream, const struct tip_fetch *fetch)
{
	struct tip_fetch_queue *queue = &kstream->fetches;
	struct tip_job *job;
	bool joins;

	spin_lock(&queue->lock);
	job = queue->open;
	joins = job && job->nr_requests < TIP_REQUESTS_PER_JOB && is_wanted(job) &&
		&job->kdevice->device == fetch->file->device && job->worker.blkcg == kstream->blkcg &&
		job->requests->file->f_cred == to_kname(fetch->name)->file->f_cred;
	if (joins) {
		add_request(job, fetch, NULL);
		WRITE_ONCE(queue->queued, queue->queued + !list_empty(&job->link));
	}
	spin_unlock(&queue->lock);
	return joins;
}

static bool add_job(struct tip_kstream *kstream, const struct tip_fetch *fetch,
		    const struct tip_read *read, bool shared)
{
	struct tip_kpool *kpool = to_kfile(fetch->file)->kpool;
	struct tip_fetch_queue *queue = kstream ? &kstream->fetches : &kpool->fetches;
	struct tip_job *job;

	job = tip_alloc(kpool, struct_size(job, requests, shared ? TIP_REQUESTS_PER_JOB : 1));
	if (!job)
		return false;
	INIT_WORK(&job->work, run_job);
	tip_worker_init(&job->worker, kstream, kpool);
	job->queue = queue;
	job->kdevice = to_kdevice(fetch->file->device);
	job->device = job->kdevice->device;
	job->prefetch.watched = fetch->watch;
	job->probe = fetch->probe && !job->kdevice->striped;
	job->may_be_polite = fetch->name && !job->kdevice->striped;
	job->cancellations = kstream ? atomic_read(&kstream->cancellations) : 0;
	add_request(job, fetch, read);

	spin_lock(&queue->lock);
	list_add_tail(&job->link, &queue->jobs);
	queue->open = shared ? job : NULL;
	WRITE_ONCE(queue->queued, queue->queued + 1);
	spin_unlock(&queue->lock);
	return true;
}

/* A prefetch that is dropped here becomes a demand miss. */
void tip_fetch_add(const struct tip_fetch *fetch, const struct tip_read *read)
{
	struct tip_stream *stream = fetch->name ? fetch->name->stream : read->access.stream;
	struct tip_kstream *kstream = stream ? to_kstream(stream) : NULL;
	bool shared = may_share_job(kstream, fetch);

	if ((shared && join_open_job(kstream, fetch)) || add_job(kstream, fetch, read, shared))
		trace_tip_fetch(tip_kstream_id(kstream), &to_kfile(fetch->file)->key, fetch->first,
				fetch->count, fetch->name);
	else if (fetch->watch)
		tip_prefetch_arrived(stream);
}

int __init tip_fetch_init(void)
{
	streamless_wq = alloc_workqueue("tip_ahead", TIP_WQ_PERCPU, 0);
	return streamless_wq ? 0 : -ENOMEM;
}

void tip_fetch_exit(void)
{
	destroy_workqueue(streamless_wq);
}
