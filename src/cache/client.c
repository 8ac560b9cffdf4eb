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

static DEFINE_XARRAY_ALLOC1(clients);
static u32 next_id;

struct tip_domain *tip_client_get_domain(struct tip_client *client)
{
	struct tip_domain *domain;

	rcu_read_lock();
	do
		domain = rcu_dereference(client->domain);
	while (!refcount_inc_not_zero(&domain->refs));
	rcu_read_unlock();
	return domain;
}

/* Lock the pool that the stream is in now. */
struct tip_domain *tip_client_lock(struct tip_client *client)
{
	for (;;) {
		struct tip_domain *domain = tip_client_get_domain(client);

		tip_domain_lock(domain);
		if (rcu_access_pointer(client->domain) == domain) {
			tip_hits_flush(domain, client);
			return domain;
		}
		tip_domain_unlock(domain);
		tip_domain_put(domain);
	}
}

void tip_client_unlock(struct tip_client *client, struct tip_domain *domain)
{
	tip_domain_unlock(domain);
	tip_lane_start(&client->lane);
	tip_domain_put(domain);
}

static void publish(struct tip_client *client)
{
	struct tip_stream *stream = &client->stream;
	long pending = stream->nr_ranges + stream->nr_steps;
	long refund = client->extents_charged - pending;
	bool wants = tip_stream_wants_hints(stream);

	if (abs(refund) >= EXTENT_REFUND || (refund && !pending)) {
		tip_quota_refund(client->quota, TIP_EXTENTS, refund);
		client->extents_charged = pending;
	}
	if (client->has_steps != !!pending)
		WRITE_ONCE(client->has_steps, !!pending);
	if (client->wants_hints == wants)
		return;
	WRITE_ONCE(client->wants_hints, wants);
	if (wants)
		wake_up_interruptible_poll(&client->poll, EPOLLOUT);
}

/* Under the domain's lock: let the prefetcher run. Then start the lane. */
void tip_client_pump(struct tip_client *client, u64 now)
{
	if (client->closing)
		return;
	if (READ_ONCE(tip_enabled) && tip_prefetch(&client->stream, now))
		tip_client_queue_chores(client);
	publish(client);
}

/* A job or a work item has finished with the stream, which may be freed at once. */
void tip_client_done(struct tip_client *client)
{
	/* Fully ordered, as wake_up_var() needs. Pairs with the acquires of @busy below. */
	if (atomic_dec_and_test(&client->busy))
		wake_up_var(&client->busy);
}

void tip_client_queue_chores(struct tip_client *client)
{
	atomic_inc(&client->busy);
	if (!queue_work(client->quota->wq, &client->chores))
		tip_client_done(client);
}

/* From a hook, under RCU. Prefetching is no use to a reader that bypasses the cache. */
void tip_client_saw_direct(struct tip_client *client, struct address_space *mapping)
{
	struct tip_inode *inode = tip_inode_find(rcu_dereference(client->domain), mapping);

	if (!inode || !tip_is_hinted_by(inode, client) || READ_ONCE(inode->direct) ||
	    !refcount_inc_not_zero(&client->refs))
		return;
	WRITE_ONCE(inode->direct, true);
	/* Pairs with the xchg() in notice_direct(). */
	smp_store_release(&client->saw_direct, true);
	tip_client_queue_chores(client);
	tip_client_put(client);
}

static void notice_direct(struct tip_client *client)
{
	/* Pairs with the release in tip_client_saw_direct(), so that its file is found. */
	if (READ_ONCE(client->saw_direct) && xchg(&client->saw_direct, false))
		client->stream.stats.direct_files += tip_names_fail_direct(client);
}

static void do_chores(struct work_struct *work)
{
	struct tip_client *client = container_of(work, struct tip_client, chores);
	struct tip_domain *domain = tip_client_lock(client);

	notice_direct(client);
	tip_client_pump(client, ktime_get_ns());
	tip_client_unlock(client, domain);
	tip_names_bury(client);
	tip_client_done(client);
}

/* Takes the reference to @to. */
static void move(struct tip_client *client, struct tip_domain *to)
{
	struct tip_domain *from = tip_client_get_domain(client);
	bool moved = false;

	if (from != to) {
		mutex_lock(&min(from, to)->lock);
		mutex_lock_nested(&max(from, to)->lock, SINGLE_DEPTH_NESTING);
		moved = rcu_access_pointer(client->domain) == from && !client->closing;
		if (moved) {
			/* What waits in the lane would be charged to the old cgroup. */
			atomic_inc(&client->cancellations);
			tip_stream_leave(&client->stream);
			tip_names_move(client, to);
			tip_stream_join(&client->stream, &to->pool);
			rcu_assign_pointer(client->domain, to);
		}
		mutex_unlock(&from->lock);
		mutex_unlock(&to->lock);
	}
	tip_domain_put(moved ? from : to);
	tip_domain_put(from);
}

static struct tip_domain *domain_for(const struct tip_client *client,
				     const struct tip_config *config)
{
	struct tip_domain_key key = {
		.fixed_blocks = config->pool_bytes >> TIP_BLOCK_SHIFT,
		.allocator = config->allocator,
	};

	if (key.fixed_blocks || key.allocator)
		key.uid = client->cred->euid;
	return tip_domain_get(key);
}

static bool may_move(const struct tip_client *client)
{
	return READ_ONCE(client->moves) < FREE_MOVES ||
	       time_after(jiffies, READ_ONCE(client->moved) + MOVE_INTERVAL);
}

/* The current task reads in another cgroup than the stream's. True if it followed. */
bool tip_client_follow_memcg(struct tip_client *client, struct tip_fault_lock *held)
{
	struct tip_domain *domain;
	struct tip_config config;
	bool due;

	if (!may_move(client))
		return false;
	tip_will_wait(held);
	domain = tip_client_lock(client);
	due = may_move(client);
	if (due) {
		WRITE_ONCE(client->moves, min(client->moves + 1, FREE_MOVES));
		WRITE_ONCE(client->moved, jiffies);
	}
	config = client->stream.config;
	tip_client_unlock(client, domain);
	domain = due ? domain_for(client, &config) : NULL;
	if (!domain)
		return false;
	move(client, domain);
	return true;
}

/* Readers look at the credentials under RCU. */
static void free_client(struct rcu_head *rcu)
{
	struct tip_client *client = container_of(rcu, struct tip_client, rcu);

	put_cred(client->cred);
	put_pid(client->pid);
	kfree(client);
}

static void destroy(struct tip_client *client)
{
	struct tip_domain *domain = rcu_dereference_protected(client->domain, true);

	tip_names_bury(client);
	tip_names_destroy(&client->names);
	tip_recorder_free(client->recorder);
	if (client->blkcg)
		css_put(client->blkcg);
	kfree(client->nodes);
	tip_domain_put(domain);
	tip_quota_refund(client->quota, TIP_STREAMS, 1);
	tip_quota_put(client->quota);
	call_rcu(&client->rcu, free_client);
	module_put(THIS_MODULE);
}

static void reap(struct work_struct *work)
{
	struct tip_client *client = container_of(work, struct tip_client, reap.work);

	/* Pairs with tip_client_done(). */
	if (atomic_read_acquire(&client->busy))
		queue_delayed_work(tip_wq, &client->reap, HZ / 10);
	else
		destroy(client);
}

void tip_client_put(struct tip_client *client)
{
	if (refcount_dec_and_test(&client->refs))
		queue_delayed_work(tip_wq, &client->reap, 0);
}

static void init_client(struct tip_client *client)
{
	static const struct tip_config defaults;

	tip_stream_init(&client->stream, &defaults);
	tip_names_init(&client->names);
	tip_lane_init(&client->lane);
	tip_hits_init(&client->hits);
	mutex_init(&client->ioctl_lock);
	init_waitqueue_head(&client->poll);
	INIT_LIST_HEAD(&client->covers);
	INIT_WORK(&client->chores, do_chores);
	INIT_DELAYED_WORK(&client->reap, reap);
	refcount_set(&client->refs, 1);
	atomic_set(&client->keepers, 1);
	client->configurable = true;
	client->wants_hints = true;
	client->cred = get_current_cred();
	client->pid = get_pid(task_tgid(current));
	client->exec_id = current->self_exec_id;
	client->may_ptrace = ns_capable_noaudit(current_user_ns(), CAP_SYS_PTRACE);
}

static int join_first_pool(struct tip_client *client)
{
	struct tip_domain *domain;
	int err = tip_hooks_get();

	if (err)
		return err;
	domain = domain_for(client, &client->stream.config);
	tip_hooks_put();
	if (!domain)
		return -ENOMEM;
	tip_domain_lock(domain);
	tip_stream_join(&client->stream, &domain->pool);
	RCU_INIT_POINTER(client->domain, domain);
	tip_domain_unlock(domain);
	return 0;
}

struct tip_client *tip_client_open(void)
{
	struct tip_quota *quota = tip_quota_get();
	struct tip_client *client;
	int err;

	if (!quota)
		return ERR_PTR(-ENOMEM);
	err = tip_quota_charge(quota, TIP_STREAMS, 1);
	if (err)
		goto put_quota;
	err = -ENOMEM;
	client = kzalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	if (!client)
		goto refund;
	client->quota = quota;
	init_client(client);
	err = join_first_pool(client);
	if (err)
		goto free;

	__module_get(THIS_MODULE);
	err = xa_alloc_cyclic(&clients, &client->id, client, xa_limit_31b, &next_id, GFP_KERNEL);
	if (err >= 0)
		err = tip_cover(client, TIP_SCOPE_PROCESS, NULL);
	else
		client->id = 0;		/* it may be another stream's by now */
	if (!err)
		return client;
	tip_client_close(client);
	return ERR_PTR(err);

free:
	free_client(&client->rcu);
refund:
	tip_quota_refund(quota, TIP_STREAMS, 1);
put_quota:
	tip_quota_put(quota);
	return ERR_PTR(err);
}

/* Under ioctl_lock. @config has been checked. */
int tip_client_configure(struct tip_client *client, const struct tip_config *config)
{
	struct tip_recorder *recorder = NULL;
	struct tip_domain *domain;

	if (!client->configurable)
		return -EBUSY;
	if (config->flags & TIP_CONFIG_RECORD) {
		recorder = tip_recorder_new();
		if (!recorder)
			return -ENOMEM;
	}
	domain = domain_for(client, config);
	if (!domain || tip_cover(client, config->scope, NULL)) {
		if (domain)
			tip_domain_put(domain);
		tip_recorder_free(recorder);
		return -ENOMEM;
	}
	move(client, domain);
	domain = tip_client_lock(client);
	tip_stream_configure(&client->stream, config);
	tip_client_unlock(client, domain);
	/* Pairs with the acquire in tip_recorder_of(). */
	smp_store_release(&client->recorder, recorder);
	client->configurable = !recorder;
	return 0;
}

static void cancel_locked(struct tip_client *client)
{
	atomic_inc(&client->cancellations);
	tip_stream_cancel(&client->stream);
	publish(client);
}

/* When this returns, the hints hold no file, unless a worker is stuck. */
static void wait_for_workers(struct tip_client *client)
{
	tip_names_bury(client);
	/* Pairs with tip_client_done(). */
	wait_var_event_timeout(&client->busy, !atomic_read_acquire(&client->busy), CLOSE_TIMEOUT);
}

void tip_client_cancel(struct tip_client *client)
{
	struct tip_domain *domain = tip_client_lock(client);

	cancel_locked(client);
	tip_client_unlock(client, domain);
	tip_names_bury(client);
}

void tip_client_close(struct tip_client *client)
{
	struct tip_domain *domain;

	if (client->id)
		xa_erase(&clients, client->id);
	tip_uncover(client);
	domain = tip_client_lock(client);
	WRITE_ONCE(client->closing, true);
	cancel_locked(client);
	tip_names_drop_advice(client);
	tip_stream_leave(&client->stream);
	tip_client_unlock(client, domain);
	wait_for_workers(client);

	/* If possible at once, so that the module can be unloaded next. */
	if (refcount_dec_and_test(&client->refs))
		reap(&client->reap.work);
}

/* The first stream whose id is above @id, or NULL. */
struct tip_client *tip_client_get_next(u64 id)
{
	struct tip_client *client;
	unsigned long index;

	if (id >= U32_MAX)
		return NULL;
	rcu_read_lock();
	xa_for_each_start(&clients, index, client, id + 1)
		if (refcount_inc_not_zero(&client->refs))
			break;
	rcu_read_unlock();
	return client;
}

void tip_client_report(struct tip_client *client, struct tip_stats *stats)
{
	struct tip_recorder *recorder = tip_recorder_of(client);
	struct tip_domain *domain = tip_client_lock(client);
	struct tip_stream *stream = &client->stream;

	notice_direct(client);
	if (stream->device)
		tip_disk_update(to_disk(stream->device), ktime_get_ns());
	tip_stream_report(stream, stats);
	stats->pool_id = domain->id;
	tip_client_unlock(client, domain);
	stats->id = client->id;
	stats->state |= READ_ONCE(client->exit_state);
	stats->pid = pid_vnr(client->pid);
	stats->uid = from_kuid_munged(current_user_ns(), client->cred->euid);
	stats->records_lost = recorder ? tip_recorder_lost(recorder) : 0;
}
