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

static DEFINE_MUTEX(domains_lock);
static DEFINE_HASHTABLE(domains_by_memcg, 8);
static DEFINE_XARRAY_ALLOC1(domains_by_id);
static atomic_t nr_domains;
static u32 next_id;

/* For whoever has just taken the lock. */
void tip_domain_catch_up(struct tip_domain *domain)
{
	if (READ_ONCE(domain->losses.count))
		tip_losses_collect(domain);
	tip_size_update(domain, false);
	tip_hits_flush(domain, NULL);
}

void tip_domain_lock(struct tip_domain *domain)
{
	mutex_lock(&domain->lock);
	tip_domain_catch_up(domain);
}

void tip_domain_unlock(struct tip_domain *domain)
{
	tip_victims_release(domain, false);
	mutex_unlock(&domain->lock);
	tip_victims_start(domain);
}

static void destroy(struct work_struct *work)
{
	struct tip_domain *domain = container_of(work, struct tip_domain, destroy);

	mutex_lock(&domains_lock);
	hash_del_rcu(&domain->hash);
	xa_erase(&domains_by_id, domain->id);
	mutex_unlock(&domains_lock);

	mutex_lock(&domain->lock);
	tip_victims_release(domain, true);
	mutex_unlock(&domain->lock);
	cancel_work_sync(&domain->victims.work);
	tip_evict_victims(domain);
	mutex_lock(&domain->lock);
	tip_pool_destroy(&domain->pool);
	tip_table_destroy(&domain->aliases);
	tip_spares_free(domain);
	mutex_unlock(&domain->lock);
	WARN_ON_ONCE(domain->nr_inodes);

	/* A hook that found one of its files may yet ask for upkeep. */
	synchronize_rcu();
	cancel_delayed_work_sync(&domain->upkeep);
	tip_disks_free(domain);
	tip_shadows_free(domain);
	mem_cgroup_put(domain->key.memcg);
	kvfree(domain);
	tip_hooks_put();
	/* Pairs with tip_domains_exit(), whose caller cancels the work that the put has queued. */
	atomic_dec_return_release(&nr_domains);
}

void tip_domain_put(struct tip_domain *domain)
{
	if (refcount_dec_and_test(&domain->refs))
		queue_work(tip_wq, &domain->destroy);
}

static bool is_abandoned(const struct tip_domain *domain)
{
	struct mem_cgroup *memcg = domain->key.memcg;

	return (memcg && !mem_cgroup_online(memcg)) ||
	       time_after(jiffies, READ_ONCE(domain->last_used) +
			  (tip_any_managed() ? MANAGED_LINGER : LINGER));
}

static void stop_lingering(struct tip_domain *domain)
{
	if (test_and_clear_bit(0, &domain->lingers))
		tip_domain_put(domain);
}

/* Follow the limits, and finish evictions, while nobody reads. */
static void upkeep(struct work_struct *work)
{
	struct tip_domain *domain = container_of(work, struct tip_domain, upkeep.work);

	if (!refcount_inc_not_zero(&domain->refs))
		return;
	queue_delayed_work(tip_wq, &domain->upkeep, UPKEEP_INTERVAL);
	tip_domain_lock(domain);
	tip_losses_audit(domain);
	tip_pool_idle(&domain->pool);
	tip_size_update(domain, true);
	tip_victims_release(domain, true);
	tip_domain_unlock(domain);
	if (is_abandoned(domain))
		stop_lingering(domain);
	tip_domain_put(domain);
}

static bool same_key(const struct tip_domain_key *a, const struct tip_domain_key *b)
{
	return a->memcg == b->memcg && a->fixed_blocks == b->fixed_blocks &&
	       a->allocator == b->allocator && uid_eq(a->uid, b->uid);
}

static struct tip_domain *find(const struct tip_domain_key *key)
{
	struct tip_domain *domain;

	hash_for_each_possible_rcu(domains_by_memcg, domain, hash, (unsigned long)key->memcg)
		if (same_key(&domain->key, key) && refcount_read(&domain->refs))
			return domain;
	return NULL;
}

static struct tip_domain *find_and_get(const struct tip_domain_key *key)
{
	struct tip_domain *domain;

	rcu_read_lock();
	domain = find(key);
	if (domain && !refcount_inc_not_zero(&domain->refs))
		domain = NULL;
	rcu_read_unlock();
	return domain;
}

static void init_domain(struct tip_domain *domain, const struct tip_domain_key *key)
{
	domain->key = *key;
	domain->last_used = jiffies;
	mutex_init(&domain->lock);
	spin_lock_init(&domain->attach_lock);
	spin_lock_init(&domain->losses.lock);
	INIT_LIST_HEAD(&domain->disks);
	INIT_DELAYED_WORK(&domain->upkeep, upkeep);
	INIT_WORK(&domain->destroy, destroy);
	tip_victims_init(&domain->victims);
	tip_lane_init(&domain->lane);
	tip_hits_init(&domain->hits);
	tip_aliases_init(domain);
	tip_pool_init(&domain->pool, key->allocator);
	tip_size_update(domain, true);
	refcount_set(&domain->refs, 1);
}

static struct tip_domain *create(const struct tip_domain_key *key)
{
	struct tip_domain *domain;

	if (!tip_hooks_get_armed())
		return NULL;
	domain = tip_alloc(NULL, sizeof(*domain));
	if (domain) {
		init_domain(domain, key);
		if (xa_alloc_cyclic(&domains_by_id, &domain->id, domain, xa_limit_31b, &next_id,
				    GFP_NOFS) >= 0) {
			if (key->memcg)
				css_get(&key->memcg->css);
			atomic_inc(&nr_domains);
			hash_add_rcu(domains_by_memcg, &domain->hash, (unsigned long)key->memcg);
			queue_delayed_work(tip_wq, &domain->upkeep, UPKEEP_INTERVAL);
			return domain;
		}
		kvfree(domain);
	}
	tip_hooks_put();
	return NULL;
}

/* The pool that the current task has with @key, whose memcg is filled in. NULL without memory. */
struct tip_domain *tip_domain_get(struct tip_domain_key key)
{
	struct tip_domain *domain;

	key.memcg = get_mem_cgroup_from_mm(current->mm);
	mutex_lock(&domains_lock);
	domain = find_and_get(&key) ?: create(&key);
	mutex_unlock(&domains_lock);
	mem_cgroup_put(key.memcg);
	return domain;
}

/* Under RCU. */
struct tip_domain *tip_domain_find_ambient(struct mem_cgroup *memcg)
{
	struct tip_domain_key key = { .memcg = memcg };

	return find(&key);
}

/* A reader without a stream has used it. */
void tip_domain_touch(struct tip_domain *domain)
{
	if (time_after(jiffies, READ_ONCE(domain->last_used)))
		WRITE_ONCE(domain->last_used, jiffies);
}

/* For a reader that has no stream in its cgroup. @memcg is its own, and is only compared. */
struct tip_domain *tip_domain_get_ambient(struct mem_cgroup *memcg, struct tip_fault_lock *held)
{
	struct tip_domain_key key = { .memcg = memcg };
	struct tip_domain *domain = find_and_get(&key);

	if (!domain) {
		tip_will_wait(held);
		domain = tip_domain_get(key);
	}
	if (!domain)
		return NULL;
	tip_domain_touch(domain);
	if (!test_bit(0, &domain->lingers)) {
		refcount_inc(&domain->refs);
		if (test_and_set_bit(0, &domain->lingers))
			tip_domain_put(domain);
	}
	return domain;
}

/* The first pool whose id is above @id, or NULL. */
struct tip_domain *tip_domain_get_next(u64 id)
{
	struct tip_domain *domain;
	unsigned long index;

	if (id >= U32_MAX)
		return NULL;
	rcu_read_lock();
	xa_for_each_start(&domains_by_id, index, domain, id + 1)
		if (refcount_inc_not_zero(&domain->refs))
			break;
	rcu_read_unlock();
	return domain;
}

void tip_domain_report(struct tip_domain *domain, struct tip_pool_stats *stats)
{
	struct mem_cgroup *memcg = domain->key.memcg;
	struct tip_disk *disk;

	tip_domain_lock(domain);
	tip_losses_audit(domain);
	tip_size_update(domain, true);
	tip_pool_report(&domain->pool, stats);
	stats->id = domain->id;
	stats->cgroup_id = memcg ? cgroup_id(memcg->css.cgroup) : 0;
	stats->state = domain->key.fixed_blocks ? TIP_POOL_FIXED : 0;
	stats->evicted = READ_ONCE(domain->evicted);
	stats->lost = domain->lost;
	/* Each accounted slab object also has a pointer to its cgroup. */
	stats->metadata_bytes += sizeof(*domain) + domain->pool.bufs.count * sizeof(void *) +
				 domain->nr_inodes * sizeof(struct tip_inode) + tip_shadows_bytes(domain) +
				 tip_table_buckets(&domain->aliases) * sizeof(void *);
	disk = domain->last_disk;
	if (disk) {
		tip_disk_update(disk, ktime_get_ns());
		stats->t_disk_ns = disk->device.times.disk;
		stats->t_hit_ns = disk->device.times.hit;
		stats->t_driver_ns = disk->device.times.driver;
	}
	tip_domain_unlock(domain);
}

/* No stream is open, and no reader is inside. Workers may still hold pools. */
void tip_domains_exit(void)
{
	struct tip_domain *domain;
	u64 id = 0;

	while ((domain = tip_domain_get_next(id))) {
		id = domain->id;
		stop_lingering(domain);
		tip_domain_put(domain);
	}
	/* Pairs with the release in destroy(). */
	while (atomic_read_acquire(&nr_domains))
		msleep(20);
}
