// SPDX-License-Identifier: GPL-2.0
/* A worker's part in a job: submit its requests, and wait for those that are timed. */
#include <linux/blkdev.h>
#include <linux/task_io_accounting_ops.h>

#include "job.h"
#include "submit.h"

static struct inode *grab_inode(struct tip_kpool *kpool, const struct tip_job_request *request)
{
	struct inode *host = NULL;
	struct tip_kfile *kfile;

	rcu_read_lock();
	kfile = tip_kfile_find_key(&kpool->kfiles, &request->key, request->pending.mapping);
	if (kfile)
		host = tip_kfile_grab(kfile);
	rcu_read_unlock();
	return host;
}

static void submit_wanted(const struct tip_job_request *request, struct address_space *mapping)
{
	bool pinned = request->file && request->file->f_mode & FMODE_PATH;
	struct file *file = pinned ? NULL : request->file;
	const struct tip_pending *pending = &request->pending;
	unsigned int first, end;

	/* It may have become a verity file, say, since it was pinned. */
	if (!file && !tip_reads_without_file(mapping->host))
		return;
	for_each_clear_bitrange(first, end, pending->withdrawn, pending->count)
		tip_submit_read(file, mapping, pending->first + first, end - first, request->flags);
}

static void bill_next_reader(struct tip_kpool *kpool, const struct tip_job_request *request,
			     int sectors)
{
	struct tip_kfile *kfile;

	rcu_read_lock();
	kfile = tip_kfile_find_key(&kpool->kfiles, &request->key, request->pending.mapping);
	if (kfile)
		atomic_add(sectors, &kfile->unbilled);
	rcu_read_unlock();
}

/* Returns the last folio, if the job is to wait for it. */
static struct folio *submit_one(struct tip_job *job, const struct tip_job_request *request)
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
		last = tip_get_folio(host->i_mapping,
				     request->pending.first + request->pending.count - 1);
	if (!request->file)
		tip_kfile_ungrab(host);
	return last;
}

static struct folio *submit(struct tip_job *job, struct tip_job_request *request, u32 count,
			    u64 start)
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
static u64 serve(struct tip_job *job, struct tip_job_request *requests, u32 count)
{
	struct tip_kpool *kpool = job->worker.kpool;
	u64 start = ktime_get_ns(), latency;
	struct folio *last = tip_job_is_wanted(job) ? submit(job, requests, count, start) : NULL;
	struct tip_pending *awaited = last ? &requests[count - 1].pending : NULL;
	struct tip_job_request *request;

	for (request = requests; request < requests + count; request++) {
		if (&request->pending == awaited)
			tip_pending_narrow(&kpool->pending, awaited, last->index);
		else
			tip_pending_end(&kpool->pending, &request->pending);
		atomic_sub(request->pending.count - request->pending.nr_withdrawn,
			   &kpool->unsubmitted);
		if (request->file)
			tip_put_file(request->file);
	}
	/* Pairs with the barrier in tip_victims_start(). */
	smp_mb__after_atomic();
	tip_evict_victims(kpool);
	if (!last)
		return 0;
	latency = wait_for(last, start);
	tip_pending_end(&kpool->pending, awaited);
	if (latency && job->probe)
		atomic64_set(&job->kdevice->disk_sample, latency);
	return latency;
}

/* Returns how long the last request took, if the job has waited for it. */
u64 tip_job_serve(struct tip_job *job)
{
	u32 done, at_once = job->polite ? 1 : job->nr_requests;
	struct tip_kpool *kpool = job->worker.kpool;
	u64 latency = 0;

	if (tip_victims_are_urgent(kpool)) {
		tip_evict_victims(kpool);
		/* Unlike a reader, it holds no lock, and nothing waits for it. */
		while (!tip_wait_for_victims(kpool) && tip_job_is_wanted(job))
			;
	}
	for (done = 0; done < job->nr_requests; done += at_once)
		latency = serve(job, job->requests + done, at_once);
	return latency;
}
