// SPDX-License-Identifier: GPL-2.0
/* The life of a pool: one for each memory cgroup, and one for each set size or allocator. */
#include <linux/delay.h>
#include <linux/hashtable.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "cache.h"

#define UPKEEP_INTERVAL		(HZ / 4)
/* How long a pool without streams outlives its last read. */
#define LINGER			(5 * HZ)
#define MANAGED_LINGER		(600 * HZ)

static DEFINE_MUTEX(kpools_lock);
static DEFINE_HASHTABLE(kpools_by_memcg, 8);
static DEFINE_XARRAY_ALLOC1(kpools_by_id);
static atomic_t nr_kpools;
static u32 next_id;

/* For whoever has just taken the lock. */
void tip_kpool_catch_up(struct tip_kpool *kpool)
{
	if (READ_ONCE(kpool->losses.count))
		tip_losses_collect(kpool);
	tip_size_update(kpool, false);
	tip_hits_flush(kpool, NULL);
}

void tip_kpool_lock(struct tip_kpool *kpool)
{
	mutex_lock(&kpool->lock);
	tip_kpool_catch_up(kpool);
}

void tip_kpool_unlock(struct tip_kpool *kpool)
{
	tip_take_plan(kpool, NULL);
	tip_victims_release(kpool, false);
	mutex_unlock(&kpool->lock);
	tip_victims_start(kpool);
}

static void destroy(struct work_struct *work)
{
	struct tip_kpool *kpool = container_of(work, struct tip_kpool, destroy);

	mutex_lock(&kpools_lock);
	hash_del_rcu(&kpool->hash);
	xa_erase(&kpools_by_id, kpool->id);
	mutex_unlock(&kpools_lock);

	mutex_lock(&kpool->lock);
	tip_victims_release(kpool, true);
	mutex_unlock(&kpool->lock);
	cancel_work_sync(&kpool->victims.work);
	tip_victims_retry(kpool);
	tip_evict_victims(kpool);
	mutex_lock(&kpool->lock);
	tip_pool_empty(&kpool->pool);
	tip_take_plan(kpool, NULL);
	tip_pool_destroy(&kpool->pool);
	tip_table_destroy(&kpool->aliases);
	tip_spares_free(kpool);
	mutex_unlock(&kpool->lock);
	WARN_ON_ONCE(kpool->nr_kfiles);

	/* A hook that found one of its files may yet ask for upkeep. */
	synchronize_rcu();
	cancel_delayed_work_sync(&kpool->upkeep);
	tip_kdevices_free(kpool);
	tip_shadows_free(kpool);
	mem_cgroup_put(kpool->key.memcg);
	kvfree(kpool);
	tip_hooks_put();
	/* Pairs with tip_kpools_exit(), whose caller cancels the work that the put has queued. */
	atomic_dec_return_release(&nr_kpools);
}

void tip_kpool_put(struct tip_kpool *kpool)
{
	if (refcount_dec_and_test(&kpool->refs))
		queue_work(tip_wq, &kpool->destroy);
}

static bool is_abandoned(const struct tip_kpool *kpool)
{
	struct mem_cgroup *memcg = kpool->key.memcg;

	return (memcg && !mem_cgroup_online(memcg)) ||
	       time_after(jiffies, READ_ONCE(kpool->last_used) +
			  (tip_any_managed() ? MANAGED_LINGER : LINGER));
}

static void stop_lingering(struct tip_kpool *kpool)
{
	if (test_and_clear_bit(0, &kpool->lingers))
		tip_kpool_put(kpool);
}

/* Follow the limits, and finish evictions, while nobody reads. */
static void upkeep(struct work_struct *work)
{
	struct tip_kpool *kpool = container_of(work, struct tip_kpool, upkeep.work);

	if (!refcount_inc_not_zero(&kpool->refs))
		return;
	queue_delayed_work(tip_wq, &kpool->upkeep, UPKEEP_INTERVAL);
	tip_kpool_lock(kpool);
	tip_losses_audit(kpool);
	tip_victims_retry(kpool);
	tip_pool_idle(&kpool->pool);
	tip_size_update(kpool, true);
	tip_take_plan(kpool, NULL);
	tip_victims_release(kpool, true);
	tip_kpool_unlock(kpool);
	if (is_abandoned(kpool))
		stop_lingering(kpool);
	tip_kpool_put(kpool);
}

static bool same_key(const struct tip_kpool_key *a, const struct tip_kpool_key *b)
{
	return a->memcg == b->memcg && a->fixed_blocks == b->fixed_blocks &&
	       a->allocator == b->allocator && uid_eq(a->uid, b->uid);
}

static struct tip_kpool *find(const struct tip_kpool_key *key)
{
	struct tip_kpool *kpool;

	hash_for_each_possible_rcu(kpools_by_memcg, kpool, hash, (unsigned long)key->memcg)
		if (same_key(&kpool->key, key) && refcount_read(&kpool->refs))
			return kpool;
	return NULL;
}

static struct tip_kpool *find_and_get(const struct tip_kpool_key *key)
{
	struct tip_kpool *kpool;

	rcu_read_lock();
	kpool = find(key);
	if (kpool && !refcount_inc_not_zero(&kpool->refs))
		kpool = NULL;
	rcu_read_unlock();
	return kpool;
}

static void init_kpool(struct tip_kpool *kpool, const struct tip_kpool_key *key)
{
	kpool->key = *key;
	kpool->last_used = jiffies;
	mutex_init(&kpool->lock);
	spin_lock_init(&kpool->attach_lock);
	spin_lock_init(&kpool->losses.lock);
	INIT_LIST_HEAD(&kpool->kdevices);
	INIT_DELAYED_WORK(&kpool->upkeep, upkeep);
	INIT_WORK(&kpool->destroy, destroy);
	tip_victims_init(&kpool->victims);
	tip_pending_init(&kpool->pending);
	tip_fetch_queue_init(&kpool->fetches);
	tip_hits_init(&kpool->hits);
	tip_aliases_init(kpool);
	tip_pool_init(&kpool->pool, key->allocator);
	tip_size_update(kpool, true);
	refcount_set(&kpool->refs, 1);
}

static struct tip_kpool *create(const struct tip_kpool_key *key)
{
	struct tip_kpool *kpool;

	if (!tip_hooks_get_armed())
		return NULL;
	kpool = tip_alloc(NULL, sizeof(*kpool));
	if (kpool) {
		init_kpool(kpool, key);
		if (xa_alloc_cyclic(&kpools_by_id, &kpool->id, kpool, xa_limit_31b, &next_id,
				    GFP_NOFS) >= 0) {
			if (key->memcg)
				css_get(&key->memcg->css);
			atomic_inc(&nr_kpools);
			hash_add_rcu(kpools_by_memcg, &kpool->hash, (unsigned long)key->memcg);
			queue_delayed_work(tip_wq, &kpool->upkeep, UPKEEP_INTERVAL);
			return kpool;
		}
		kvfree(kpool);
	}
	tip_hooks_put();
	return NULL;
}

/* The pool that the current task has with @key, whose memcg is filled in. NULL without memory. */
struct tip_kpool *tip_kpool_get(struct tip_kpool_key key)
{
	struct tip_kpool *kpool;

	key.memcg = get_mem_cgroup_from_mm(current->mm);
	mutex_lock(&kpools_lock);
	kpool = find_and_get(&key) ?: create(&key);
	mutex_unlock(&kpools_lock);
	mem_cgroup_put(key.memcg);
	return kpool;
}

/* Under RCU. */
struct tip_kpool *tip_kpool_find_default(struct mem_cgroup *memcg)
{
	struct tip_kpool_key key = { .memcg = memcg };

	return find(&key);
}

/* A reader without a stream has used it. */
void tip_kpool_touch(struct tip_kpool *kpool)
{
	if (time_after(jiffies, READ_ONCE(kpool->last_used)))
		WRITE_ONCE(kpool->last_used, jiffies);
}

/* For a reader that has no stream in its cgroup. @memcg is its own, and is only compared. */
struct tip_kpool *tip_kpool_get_default(struct mem_cgroup *memcg, struct tip_fault_lock *held)
{
	struct tip_kpool_key key = { .memcg = memcg };
	struct tip_kpool *kpool = find_and_get(&key);

	if (!kpool) {
		tip_will_wait(held);
		kpool = tip_kpool_get(key);
	}
	if (!kpool)
		return NULL;
	tip_kpool_touch(kpool);
	if (!test_bit(0, &kpool->lingers)) {
		refcount_inc(&kpool->refs);
		if (test_and_set_bit(0, &kpool->lingers))
			tip_kpool_put(kpool);
	}
	return kpool;
}

/* The first pool whose id is above @id, or NULL. */
struct tip_kpool *tip_kpool_get_next(u64 id)
{
	struct tip_kpool *kpool;
	unsigned long index;

	if (id >= U32_MAX)
		return NULL;
	rcu_read_lock();
	xa_for_each_start(&kpools_by_id, index, kpool, id + 1)
		if (refcount_inc_not_zero(&kpool->refs))
			break;
	rcu_read_unlock();
	return kpool;
}

void tip_kpool_report(struct tip_kpool *kpool, struct tip_pool_stats *stats)
{
	struct mem_cgroup *memcg = kpool->key.memcg;
	struct tip_kdevice *kdevice;

	tip_kpool_lock(kpool);
	tip_losses_audit(kpool);
	tip_size_update(kpool, true);
	tip_pool_report(&kpool->pool, stats);
	stats->id = kpool->id;
	stats->cgroup_id = memcg ? cgroup_id(memcg->css.cgroup) : 0;
	stats->state = kpool->key.fixed_blocks ? TIP_POOL_FIXED : 0;
	stats->evicted = READ_ONCE(kpool->evicted);
	stats->lost = kpool->lost;
	/* Each accounted slab object also has a pointer to its cgroup. */
	stats->metadata_bytes += sizeof(*kpool) + kpool->pool.bufs.count * sizeof(void *) +
				 kpool->nr_kfiles * sizeof(struct tip_kfile) + tip_shadows_bytes(kpool) +
				 tip_table_buckets(&kpool->aliases) * sizeof(void *);
	kdevice = kpool->last_kdevice;
	if (kdevice) {
		tip_kdevice_update(kdevice, ktime_get_ns());
		stats->t_disk_ns = kdevice->device.times.disk;
		stats->t_hit_ns = kdevice->device.times.hit;
		stats->t_driver_ns = kdevice->device.times.driver;
	}
	tip_kpool_unlock(kpool);
}

/* No stream is open, and no reader is inside. Workers may still hold pools. */
void tip_kpools_exit(void)
{
	struct tip_kpool *kpool;
	u64 id = 0;

	while ((kpool = tip_kpool_get_next(id))) {
		id = kpool->id;
		stop_lingering(kpool);
		tip_kpool_put(kpool);
	}
	/* Pairs with the release in destroy(). */
	while (atomic_read_acquire(&nr_kpools))
		msleep(20);
}
