// SPDX-License-Identifier: GPL-2.0
/*
 * Submitting prefetches. A submission may block on a full queue or on metadata,
 * so each is a work item of its own: when one sleeps, the workqueue starts the
 * next, and neither the reader nor another disk waits.
 *
 * tipstripe lets demand reads overtake prefetches. Any other device does not, so
 * while somebody else waits on it, each job keeps its place in the lane until its
 * data has arrived, and the lane is only as wide as the device.
 */
#include <linux/file.h>
#include <linux/pagemap.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "stripe.h"
#include "tip_trace.h"
#include "worker.h"

#define MAX_RUNNING		32
#define MAX_QUEUED		256
#define MAX_GUESSES		1024
#define OVERTAKEN_NS		(2 * NSEC_PER_MSEC)
#define FIRST_WINDOW		2
/* A large folio is evicted whole, which would blunt the choices of a smaller pool. */
#define LARGE_FOLIO_POOL	(SZ_64M >> PAGE_SHIFT)

struct job {
	struct work_struct work;
	struct list_head link;
	struct tip_worker worker;
	struct tip_lane *lane;
	struct tip_disk *disk;
	struct tip_device device;	/* a copy, for use without the lock */
	struct file *file;		/* or else the next two say which inode */
	struct tip_inode_key key;
	struct address_space *mapping;
	struct tip_prefetch prefetch;
	u64 made_at;
	u32 first, count;
	int cancellations;
	bool probe;
	bool large_folios;
	bool may_be_polite, polite;
	bool submitting;
};

/* For readers that have no stream, and so no workers of their own. */
static struct workqueue_struct *ambient_wq;

static void run_job(struct work_struct *work);

const struct tip_prefetch *tip_current_prefetch(void)
{
	struct work_struct *work = in_task() ? current_work() : NULL;
	struct job *job;

	if (!work || work->func != run_job)
		return NULL;
	job = container_of(work, struct job, work);
	return job->submitting ? &job->prefetch : NULL;
}

void tip_lane_init(struct tip_lane *lane)
{
	spin_lock_init(&lane->lock);
	INIT_LIST_HEAD(&lane->jobs);
	lane->window = FIRST_WINDOW;
}

static bool is_wanted(const struct job *job)
{
	struct tip_client *client = job->worker.client;

	return READ_ONCE(tip_enabled) &&
	       (!client || job->cancellations == atomic_read(&client->cancellations));
}

static void start_jobs(struct tip_lane *lane)
{
	struct job *job;

	while ((job = list_first_entry_or_null(&lane->jobs, struct job, link))) {
		struct tip_client *client = job->worker.client;

		job->polite = job->may_be_polite && is_wanted(job) &&
			      tip_others_wait_on(job->disk->dev, client->id);
		if (lane->running >= (job->polite ? lane->window : MAX_RUNNING))
			break;
		list_del(&job->link);
		WRITE_ONCE(lane->queued, lane->queued - 1);
		lane->running++;
		tip_worker_queue(client ? client->quota->wq : ambient_wq, &job->work);
	}
}

/* Call without the domain's lock, which the workers may want at once. */
void tip_lane_start(struct tip_lane *lane)
{
	if (!READ_ONCE(lane->queued))
		return;
	spin_lock(&lane->lock);
	start_jobs(lane);
	spin_unlock(&lane->lock);
}

/* True if the prefetcher is waiting for the room that this makes. */
static bool leave_lane(struct job *job, u64 latency)
{
	struct tip_lane *lane = job->lane;
	bool resume;

	spin_lock(&lane->lock);
	lane->running--;
	if (job->polite && latency)
		lane->window = tip_polite_window(&job->device, lane->window, latency);
	start_jobs(lane);
	resume = lane->starved && lane->queued <= MAX_QUEUED / 2;
	if (resume)
		lane->starved = false;
	spin_unlock(&lane->lock);
	return resume;
}

bool tip_host_can_fetch(struct tip_stream *stream)
{
	struct tip_lane *lane = &to_client(stream)->lane;
	bool room = READ_ONCE(lane->queued) < MAX_QUEUED;

	if (room)
		return true;
	spin_lock(&lane->lock);
	room = lane->queued < MAX_QUEUED;
	lane->starved |= !room;
	spin_unlock(&lane->lock);
	return room;
}

bool tip_host_can_reach(struct tip_file *file)
{
	struct tip_inode *inode = to_inode(file);

	return inode->reachable && READ_ONCE(inode->mapping) &&
	       READ_ONCE(inode->domain->lane.queued) < MAX_GUESSES;
}

static struct inode *grab_inode(struct job *job)
{
	struct inode *host = NULL;
	struct tip_inode *inode;

	rcu_read_lock();
	inode = tip_inode_find_key(job->worker.domain, &job->key, job->mapping);
	if (inode)
		host = tip_inode_grab(inode);
	rcu_read_unlock();
	if (!host || tip_reads_without_file(host))
		return host;
	tip_inode_ungrab(host);
	return NULL;
}

/* Returns the last folio, if the job is to wait for it. */
static struct folio *submit(struct job *job, u64 start)
{
	struct inode *host = job->file ? tip_data_mapping(job->file)->host : grab_inode(job);
	struct folio *last = NULL;

	if (!host)
		return NULL;
	job->large_folios &= tip_can_read_large(host->i_mapping);
	job->prefetch.unmarked = job->large_folios;
	job->submitting = true;
	tip_submit_read(job->file, host->i_mapping, job->first, job->count, job->large_folios);
	job->submitting = false;
	/* This CPU may go idle, and a folio in its batch could never be evicted. */
	tip_drain_lru_batch();
	/* Time asleep is the device's, not the driver's. */
	if (current->nvcsw == job->worker.switches)
		atomic64_set(&job->disk->driver_sample, div_u64(ktime_get_ns() - start, job->count));
	if (job->prefetch.watched || job->probe || job->polite)
		last = filemap_get_folio(host->i_mapping, job->first + job->count - 1);
	if (!job->file)
		tip_inode_ungrab(host);
	return last;
}

/* The time since @start at which @folio arrived, or 0 if it came without the device. */
static u64 wait_for(struct folio *folio, u64 start)
{
	bool read;

	if (IS_ERR_OR_NULL(folio))
		return 0;
	read = folio_test_locked(folio);
	folio_wait_locked_killable(folio);
	read &= folio_test_uptodate(folio);
	folio_put(folio);
	return read ? ktime_get_ns() - start : 0;
}

/*
 * A reader that overtakes a job fetches for itself, and its blocks may be evicted
 * before the job runs. Fetching them again would leave them in nobody's books.
 */
static void skip_forgotten(struct job *job)
{
	struct tip_domain *domain = job->worker.domain;
	struct tip_inode *inode;
	u32 count = job->count;

	if (ktime_get_ns() - job->made_at < OVERTAKEN_NS)
		return;
	mutex_lock(&domain->lock);
	rcu_read_lock();
	inode = tip_inode_find_key(domain, &job->key, job->mapping);
	while (inode && job->count && !tip_buf_find(&domain->pool, &inode->file, job->first)) {
		job->first++;
		job->count--;
	}
	rcu_read_unlock();
	mutex_unlock(&domain->lock);
	atomic_sub(count - job->count, &domain->unsubmitted);
}

static void run_job(struct work_struct *work)
{
	struct job *job = container_of(work, struct job, work);
	struct tip_client *client = job->worker.client;
	struct tip_domain *domain = job->worker.domain;
	struct folio *folio = NULL;
	u64 start = 0, latency;

	if (tip_victims_are_urgent(domain)) {
		tip_evict_victims(domain);
		tip_wait_for_victims(domain);
	}
	skip_forgotten(job);
	if (job->count && is_wanted(job)) {
		tip_worker_begin(&job->worker, job->file ? job->file->f_cred : current_cred());
		start = ktime_get_ns();
		folio = submit(job, start);
		tip_worker_end(&job->worker);
	}
	atomic_sub(job->count, &domain->unsubmitted);
	if (job->file)
		tip_put_file(job->file);
	tip_evict_victims(domain);

	latency = wait_for(folio, start);
	/* Any wait that is far below the estimate shows that the estimate had queueing in it. */
	if (latency && (job->probe || latency < job->device.times.disk / 4))
		atomic64_set(&job->disk->disk_sample, latency);
	if (leave_lane(job, latency) || job->prefetch.watched) {
		domain = tip_client_lock(client);
		if (job->prefetch.watched)
			tip_prefetch_arrived(&client->stream);
		tip_client_pump(client, ktime_get_ns());
		tip_client_unlock(client, domain);
	}
	tip_worker_release(&job->worker);
	kfree(job);
}

/* A guess avoids holding the reader's file, which would keep its locks and its mount. */
static struct file *file_for(const struct tip_fetch *fetch)
{
	if (fetch->target)
		return get_file(to_name(fetch->target)->file);
	if (!fetch->access || to_inode(fetch->file)->reachable)
		return NULL;
	return get_file(container_of(fetch->access, struct tip_read, access)->file);
}

void tip_host_fetch(const struct tip_fetch *fetch)
{
	struct tip_stream *stream = fetch->target ? fetch->target->stream :
				    fetch->access ? fetch->access->stream : NULL;
	struct tip_client *client = stream ? to_client(stream) : NULL;
	struct tip_inode *inode = to_inode(fetch->file);
	struct tip_domain *domain = inode->domain;
	struct tip_lane *lane = client ? &client->lane : &domain->lane;
	struct job *job = NULL;

	/* A prefetch that is dropped here becomes a demand miss. */
	if (fetch->target || READ_ONCE(lane->queued) < MAX_GUESSES)
		job = tip_alloc(domain, sizeof(*job));
	if (!job) {
		if (fetch->watch)
			tip_prefetch_arrived(stream);
		return;
	}
	trace_tip_fetch(client ? client->id : 0, &inode->key, fetch->first, fetch->count,
			fetch->target);
	INIT_WORK(&job->work, run_job);
	tip_worker_init(&job->worker, client, domain);
	job->lane = lane;
	job->disk = to_disk(fetch->file->device);
	job->device = job->disk->device;
	job->file = file_for(fetch);
	job->key = inode->key;
	job->mapping = READ_ONCE(inode->mapping);
	job->made_at = ktime_get_ns();
	job->prefetch.needed_at = fetch->needed_at;
	job->first = fetch->first;
	job->count = fetch->count;
	job->prefetch.watched = fetch->watch;
	job->large_folios = domain->pool.limit >= LARGE_FOLIO_POOL;
	job->probe = fetch->probe && !job->disk->striped;
	job->may_be_polite = fetch->target && !job->disk->striped;
	job->cancellations = client ? atomic_read(&client->cancellations) : 0;
	atomic_add(job->count, &domain->unsubmitted);

	spin_lock(&lane->lock);
	list_add_tail(&job->link, &lane->jobs);
	WRITE_ONCE(lane->queued, lane->queued + 1);
	spin_unlock(&lane->lock);
}

int __init tip_fetch_init(void)
{
	ambient_wq = alloc_workqueue("tip_ahead", 0, 0);
	return ambient_wq ? 0 : -ENOMEM;
}

void tip_fetch_exit(void)
{
	destroy_workqueue(ambient_wq);
}
