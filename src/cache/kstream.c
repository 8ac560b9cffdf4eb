// SPDX-License-Identifier: GPL-2.0
/* The life of a stream in the kernel: opening, moving between pools, and closing. */
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/wait_bit.h>
#include <linux/xarray.h>

#include "cache.h"

/* Closing waits this long for workers. Those stuck on a hung mount finish by themselves. */
#define CLOSE_TIMEOUT		(3 * HZ)
/* A wrapper script changes cgroup at once. Readers in several must not pull to and fro. */
#define FREE_MOVES		4U
#define MOVE_INTERVAL		HZ
#define EXTENT_REFUND		256

static DEFINE_XARRAY_ALLOC1(kstreams);
static u32 next_id;

struct tip_kpool *tip_kstream_get_kpool(struct tip_kstream *kstream)
{
	struct tip_kpool *kpool;

	rcu_read_lock();
	do
		kpool = rcu_dereference(kstream->kpool);
	while (!refcount_inc_not_zero(&kpool->refs));
	rcu_read_unlock();
	return kpool;
}

/* Lock the pool that the stream is in now. */
struct tip_kpool *tip_kstream_lock(struct tip_kstream *kstream)
{
	for (;;) {
		struct tip_kpool *kpool = tip_kstream_get_kpool(kstream);

		tip_kpool_lock(kpool);
		if (rcu_access_pointer(kstream->kpool) == kpool) {
			tip_hits_flush(kpool, kstream);
			return kpool;
		}
		tip_kpool_unlock(kpool);
		tip_kpool_put(kpool);
	}
}

void tip_kstream_unlock(struct tip_kstream *kstream, struct tip_kpool *kpool)
{
	tip_kpool_unlock(kpool);
	tip_fetch_queue_start(&kstream->fetches);
	tip_kpool_put(kpool);
}

static void publish(struct tip_kstream *kstream)
{
	struct tip_stream *stream = &kstream->stream;
	long pending = stream->nr_ranges + stream->nr_steps;
	long refund = kstream->extents_charged - pending;
	bool wants = tip_stream_wants_hints(stream);

	if (abs(refund) >= EXTENT_REFUND || (refund && !pending)) {
		tip_quota_refund(kstream->quota, TIP_EXTENTS, refund);
		kstream->extents_charged = pending;
	}
	if (kstream->has_steps != !!pending)
		WRITE_ONCE(kstream->has_steps, !!pending);
	if (kstream->wants_hints == wants)
		return;
	WRITE_ONCE(kstream->wants_hints, wants);
	if (wants)
		wake_up_interruptible_poll(&kstream->poll, EPOLLOUT);
}

/* Under the pool's lock: let the prefetcher run. @read is the one that prompts it, or NULL. */
void tip_kstream_prefetch(struct tip_kstream *kstream, const struct tip_read *read)
{
	struct tip_kpool *kpool = to_kpool(kstream->stream.pool);
	u64 now = read ? read->access.now : ktime_get_ns();
	bool again, filled;
	u32 room;

	if (kstream->closing)
		return;
	do {
		tip_take_plan(kpool, read);
		room = tip_fetch_queue_room(&kstream->fetches);
		again = READ_ONCE(tip_enabled) &&
			tip_prefetch(&kstream->stream, now, room, read ? read->access.file : NULL);
		filled = kpool->pool.plan.nr_fetches == room;
	} while (filled && room == TIP_PLAN_FETCHES);
	tip_take_plan(kpool, read);
	if (again || (filled && !tip_fetch_queue_await_room(&kstream->fetches)))
		tip_kstream_queue_chores(kstream);
	publish(kstream);
}

/* A job or a work item has finished with the stream, which may be freed at once. */
void tip_kstream_done(struct tip_kstream *kstream)
{
	/* Fully ordered, as wake_up_var() needs. Pairs with the acquires of @busy below. */
	if (atomic_dec_and_test(&kstream->busy))
		wake_up_var(&kstream->busy);
}

void tip_kstream_queue_chores(struct tip_kstream *kstream)
{
	atomic_inc(&kstream->busy);
	if (!queue_work(kstream->quota->wq, &kstream->chores))
		tip_kstream_done(kstream);
}

/* From a hook, under RCU. Prefetching is no use to a reader that bypasses the cache. */
void tip_kstream_saw_direct(struct tip_kstream *kstream, struct address_space *mapping)
{
	struct tip_kfile *kfile = tip_kfile_find(rcu_dereference(kstream->kpool), mapping);

	if (!kfile || !tip_is_hinted_by(kfile, kstream) || READ_ONCE(kfile->direct) ||
	    !refcount_inc_not_zero(&kstream->refs))
		return;
	WRITE_ONCE(kfile->direct, true);
	/* Pairs with the xchg() in notice_direct(). */
	smp_store_release(&kstream->saw_direct, true);
	tip_kstream_queue_chores(kstream);
	tip_kstream_put(kstream);
}

static void notice_direct(struct tip_kstream *kstream)
{
	/* Pairs with the release in tip_kstream_saw_direct(), so that its file is found. */
	if (READ_ONCE(kstream->saw_direct) && xchg(&kstream->saw_direct, false))
		kstream->stream.stats.direct_files += tip_knames_fail_direct(kstream);
}

static void do_chores(struct work_struct *work)
{
	struct tip_kstream *kstream = container_of(work, struct tip_kstream, chores);
	struct tip_kpool *kpool = tip_kstream_lock(kstream);

	notice_direct(kstream);
	tip_kstream_prefetch(kstream, NULL);
	tip_kstream_unlock(kstream, kpool);
	tip_knames_bury(kstream);
	tip_kstream_done(kstream);
}

/* Takes the reference to @to. */
static void move(struct tip_kstream *kstream, struct tip_kpool *to)
{
	struct tip_kpool *from = tip_kstream_get_kpool(kstream);
	bool moved = false;

	if (from != to) {
		mutex_lock(&min(from, to)->lock);
		mutex_lock_nested(&max(from, to)->lock, SINGLE_DEPTH_NESTING);
		moved = rcu_access_pointer(kstream->kpool) == from && !kstream->closing;
		if (moved) {
			/* What waits in the queue would be charged to the old cgroup. */
			atomic_inc(&kstream->cancellations);
			tip_stream_leave(&kstream->stream);
			tip_knames_move(kstream, to);
			tip_stream_join(&kstream->stream, &to->pool);
			rcu_assign_pointer(kstream->kpool, to);
		}
		tip_take_plan(from, NULL);
		tip_take_plan(to, NULL);
		mutex_unlock(&from->lock);
		mutex_unlock(&to->lock);
	}
	tip_kpool_put(moved ? from : to);
	tip_kpool_put(from);
}

static struct tip_kpool *kpool_for(const struct tip_kstream *kstream,
				   const struct tip_config *config)
{
	struct tip_kpool_key key = {
		.fixed_blocks = config->pool_bytes >> TIP_BLOCK_SHIFT,
		.allocator = config->allocator,
	};

	if (key.fixed_blocks || key.allocator)
		key.uid = kstream->cred->euid;
	return tip_kpool_get(key);
}

static bool may_move(const struct tip_kstream *kstream)
{
	return READ_ONCE(kstream->moves) < FREE_MOVES ||
	       time_after(jiffies, READ_ONCE(kstream->moved) + MOVE_INTERVAL);
}

/* The current task reads in another cgroup than the stream's. True if it followed. */
bool tip_kstream_follow_memcg(struct tip_kstream *kstream, struct tip_fault_lock *held)
{
	struct tip_kpool *kpool;
	struct tip_config config;
	bool due;

	if (!may_move(kstream))
		return false;
	tip_will_wait(held);
	kpool = tip_kstream_lock(kstream);
	due = may_move(kstream);
	if (due) {
		WRITE_ONCE(kstream->moves, min(kstream->moves + 1, FREE_MOVES));
		WRITE_ONCE(kstream->moved, jiffies);
	}
	config = kstream->stream.config;
	tip_kstream_unlock(kstream, kpool);
	kpool = due ? kpool_for(kstream, &config) : NULL;
	if (!kpool)
		return false;
	move(kstream, kpool);
	return true;
}

/* Readers look at the credentials under RCU. */
static void free_kstream(struct rcu_head *rcu)
{
	struct tip_kstream *kstream = container_of(rcu, struct tip_kstream, rcu);

	put_cred(kstream->cred);
	put_pid(kstream->pid);
	kfree(kstream);
}

static void destroy(struct tip_kstream *kstream)
{
	struct tip_kpool *kpool = rcu_dereference_protected(kstream->kpool, true);

	tip_knames_bury(kstream);
	tip_knames_destroy(&kstream->knames);
	tip_recorder_free(kstream->recorder);
	if (kstream->blkcg)
		css_put(kstream->blkcg);
	kfree(kstream->nodes);
	tip_kpool_put(kpool);
	tip_quota_refund(kstream->quota, TIP_STREAMS, 1);
	tip_quota_put(kstream->quota);
	call_rcu(&kstream->rcu, free_kstream);
	module_put(THIS_MODULE);
}

static void reap(struct work_struct *work)
{
	struct tip_kstream *kstream = container_of(work, struct tip_kstream, reap.work);

	/* Pairs with tip_kstream_done(). */
	if (atomic_read_acquire(&kstream->busy))
		queue_delayed_work(tip_wq, &kstream->reap, HZ / 10);
	else
		destroy(kstream);
}

void tip_kstream_put(struct tip_kstream *kstream)
{
	if (refcount_dec_and_test(&kstream->refs))
		queue_delayed_work(tip_wq, &kstream->reap, 0);
}

static void init_kstream(struct tip_kstream *kstream)
{
	static const struct tip_config defaults;

	tip_stream_init(&kstream->stream, &defaults);
	tip_knames_init(&kstream->knames);
	tip_fetch_queue_init(&kstream->fetches);
	tip_hits_init(&kstream->hits);
	mutex_init(&kstream->ioctl_lock);
	init_waitqueue_head(&kstream->poll);
	INIT_LIST_HEAD(&kstream->covers);
	INIT_WORK(&kstream->chores, do_chores);
	INIT_DELAYED_WORK(&kstream->reap, reap);
	refcount_set(&kstream->refs, 1);
	atomic_set(&kstream->keepers, 1);
	kstream->configurable = true;
	kstream->wants_hints = true;
	kstream->cred = get_current_cred();
	kstream->pid = get_pid(task_tgid(current));
	kstream->exec_id = current->self_exec_id;
	kstream->may_ptrace = ns_capable_noaudit(current_user_ns(), CAP_SYS_PTRACE);
}

static int join_first_pool(struct tip_kstream *kstream)
{
	struct tip_kpool *kpool;
	int err = tip_hooks_get();

	if (err)
		return err;
	kpool = kpool_for(kstream, &kstream->stream.config);
	tip_hooks_put();
	if (!kpool)
		return -ENOMEM;
	tip_kpool_lock(kpool);
	tip_stream_join(&kstream->stream, &kpool->pool);
	RCU_INIT_POINTER(kstream->kpool, kpool);
	tip_kpool_unlock(kpool);
	return 0;
}

struct tip_kstream *tip_kstream_open(void)
{
	struct tip_quota *quota = tip_quota_get();
	struct tip_kstream *kstream;
	int err;

	if (!quota)
		return ERR_PTR(-ENOMEM);
	err = tip_quota_charge(quota, TIP_STREAMS, 1);
	if (err)
		goto put_quota;
	err = -ENOMEM;
	kstream = kzalloc(sizeof(*kstream), GFP_KERNEL_ACCOUNT);
	if (!kstream)
		goto refund;
	kstream->quota = quota;
	init_kstream(kstream);
	err = join_first_pool(kstream);
	if (err)
		goto free;

	__module_get(THIS_MODULE);
	err = xa_alloc_cyclic(&kstreams, &kstream->id, kstream, xa_limit_31b, &next_id, GFP_KERNEL);
	if (err >= 0)
		err = tip_cover(kstream, TIP_SCOPE_PROCESS, NULL);
	else
		kstream->id = 0;		/* it may be another stream's by now */
	if (!err)
		return kstream;
	tip_kstream_close(kstream);
	return ERR_PTR(err);

free:
	free_kstream(&kstream->rcu);
refund:
	tip_quota_refund(quota, TIP_STREAMS, 1);
put_quota:
	tip_quota_put(quota);
	return ERR_PTR(err);
}

/* Under ioctl_lock. @config has been checked. */
int tip_kstream_configure(struct tip_kstream *kstream, const struct tip_config *config)
{
	struct tip_recorder *recorder = NULL;
	struct tip_kpool *kpool;

	if (!kstream->configurable)
		return -EBUSY;
	if (config->flags & TIP_CONFIG_RECORD) {
		recorder = tip_recorder_new();
		if (!recorder)
			return -ENOMEM;
	}
	kpool = kpool_for(kstream, config);
	if (!kpool || tip_cover(kstream, config->scope, NULL)) {
		if (kpool)
			tip_kpool_put(kpool);
		tip_recorder_free(recorder);
		return -ENOMEM;
	}
	move(kstream, kpool);
	kpool = tip_kstream_lock(kstream);
	tip_stream_configure(&kstream->stream, config);
	tip_kstream_unlock(kstream, kpool);
	/* Pairs with the acquire in tip_recorder_of(). */
	smp_store_release(&kstream->recorder, recorder);
	kstream->configurable = !recorder;
	return 0;
}

static void cancel_locked(struct tip_kstream *kstream)
{
	atomic_inc(&kstream->cancellations);
	tip_stream_cancel(&kstream->stream);
	publish(kstream);
}

/* When this returns, the hints hold no file, unless a worker is stuck. */
static void wait_for_workers(struct tip_kstream *kstream)
{
	tip_knames_bury(kstream);
	/* Pairs with tip_kstream_done(). */
	wait_var_event_timeout(&kstream->busy, !atomic_read_acquire(&kstream->busy), CLOSE_TIMEOUT);
}

void tip_kstream_cancel(struct tip_kstream *kstream)
{
	struct tip_kpool *kpool = tip_kstream_lock(kstream);

	cancel_locked(kstream);
	tip_kstream_unlock(kstream, kpool);
	tip_knames_bury(kstream);
}

void tip_kstream_close(struct tip_kstream *kstream)
{
	struct tip_kpool *kpool;

	if (kstream->id)
		xa_erase(&kstreams, kstream->id);
	tip_uncover(kstream);
	kpool = tip_kstream_lock(kstream);
	WRITE_ONCE(kstream->closing, true);
	cancel_locked(kstream);
	tip_knames_drop_advice(kstream);
	tip_stream_leave(&kstream->stream);
	tip_kstream_unlock(kstream, kpool);
	wait_for_workers(kstream);

	/* If possible at once, so that the module can be unloaded next. */
	if (refcount_dec_and_test(&kstream->refs))
		reap(&kstream->reap.work);
}

/* The first stream whose id is above @id, or NULL. */
struct tip_kstream *tip_kstream_get_next(u64 id)
{
	struct tip_kstream *kstream;
	unsigned long index;

	if (id >= U32_MAX)
		return NULL;
	rcu_read_lock();
	xa_for_each_start(&kstreams, index, kstream, id + 1)
		if (refcount_inc_not_zero(&kstream->refs))
			break;
	rcu_read_unlock();
	return kstream;
}

void tip_kstream_report(struct tip_kstream *kstream, struct tip_stats *stats)
{
	struct tip_recorder *recorder = tip_recorder_of(kstream);
	struct tip_kpool *kpool = tip_kstream_lock(kstream);
	struct tip_stream *stream = &kstream->stream;

	notice_direct(kstream);
	if (stream->device)
		tip_kdevice_update(to_kdevice(stream->device), ktime_get_ns());
	tip_stream_report(stream, stats);
	stats->pool_id = kpool->id;
	tip_kstream_unlock(kstream, kpool);
	stats->id = kstream->id;
	stats->state |= READ_ONCE(kstream->exit_state);
	stats->pid = pid_vnr(kstream->pid);
	stats->uid = from_kuid_munged(current_user_ns(), kstream->cred->euid);
	stats->records_lost = recorder ? tip_recorder_lost(recorder) : 0;
}
