// SPDX-License-Identifier: GPL-2.0
/*
 * How large a pool may be.
 *
 * Its size is what it holds, plus the room under the tightest limit, less a
 * margin. core/value/claim.c says how far it may push beyond that.
 */
#include <linux/mm.h>
#include <linux/mmzone.h>
#include <linux/vmstat.h>

#include "kpool.h"

/* Covers the victims that wait for a worker, and what is fetched between two updates. */
#define MIN_MARGIN		64
/* Other memory grows between two updates too, and more so in a larger cgroup or machine. */
#define MARGIN_SHARE		512
/* A writer adds up to this many blocks meanwhile, but a small limit can spare only a share. */
#define WRITERS_MARGIN		128UL
#define WRITERS_SHARE		128
#define MACHINE_MARGIN_SHARE	256
/* Any reader may push out the inactive pages. With a quarter, a job's next run finds its data. */
#define INACTIVE_SHARE		4
/* Blocks: a quarter of the least margin. */
#define UPDATE_EVERY		(MIN_MARGIN / 4)
/* A refresh walks every cgroup below the limit. */
#define REFRESH_JIFFIES		(HZ / 50)

struct usage {
	long file;
	long anon;	/* and whatever else reclaim cannot simply drop */
};

static void add_lruvec(struct usage *usage, struct lruvec *lruvec)
{
	int zone, lru;

	for (zone = 0; zone < MAX_NR_ZONES; zone++) {
		for_each_lru(lru) {
			long pages = mem_cgroup_get_zone_lru_size(lruvec, lru, zone);

			if (lru == LRU_INACTIVE_FILE || lru == LRU_ACTIVE_FILE)
				usage->file += pages;
			else
				usage->anon += pages;
		}
		usage->file += tip_lru_gen_pages(lruvec, true, zone);
		usage->anon += tip_lru_gen_pages(lruvec, false, zone);
	}
}

/* The cgroup's own statistics are not exported, but the sizes of its lists are in view. */
static struct usage usage_of(struct mem_cgroup *memcg)
{
	struct cgroup_subsys_state *css;
	struct usage usage = {};
	int node;

	rcu_read_lock();
	css_for_each_descendant_pre(css, &memcg->css)
		for_each_online_node(node)
			add_lruvec(&usage, &mem_cgroup_from_css(css)->nodeinfo[node]->lruvec);
	rcu_read_unlock();
	return usage;
}

/*
 * Each processor charges a cgroup a batch ahead, and the kernel reclaims before it takes
 * the others' batches back. They vary independently, so their sum swings as a square root.
 */
static unsigned long charged_ahead(void)
{
	unsigned long others = num_online_cpus() - 1;

	return MEMCG_CHARGE_BATCH * min(others, 2 * int_sqrt(others));
}

/* What @memcg may hold before we evict, or LONG_MAX. */
static long ceiling_of(struct mem_cgroup *memcg)
{
	unsigned long limit = min(READ_ONCE(memcg->memory.max), READ_ONCE(memcg->memory.high));
	unsigned long growth = max(limit / MARGIN_SHARE,
				   min(limit / WRITERS_SHARE, WRITERS_MARGIN));

	if (limit >= totalram_pages())
		return LONG_MAX;
	/* Even the smallest limit is mostly for data. */
	return limit - min(MIN_MARGIN + charged_ahead() + growth, limit / 4);
}

static long machine_room(const struct tip_sizing *sizing)
{
	return (long)global_zone_page_state(NR_FREE_PAGES) - (long)READ_ONCE(sizing->reserve);
}

static unsigned long machine_reserve(void)
{
	unsigned long reserve = MIN_MARGIN + totalram_pages() / MACHINE_MARGIN_SHARE;
	int node;

	for_each_online_node(node)
		reserve += NODE_DATA(node)->totalreserve_pages;
	return reserve;
}

/* The slow part: what would be left for file data, were all of it ours. */
static void refresh_potential(struct tip_kpool *kpool)
{
	struct tip_sizing *sizing = &kpool->sizing;
	struct mem_cgroup *memcg;

	WRITE_ONCE(sizing->reserve, machine_reserve());
	sizing->potential = machine_room(sizing) + global_node_page_state(NR_ACTIVE_FILE) +
			    global_node_page_state(NR_INACTIVE_FILE);
	sizing->share = global_node_page_state(NR_INACTIVE_FILE) / INACTIVE_SHARE;
	sizing->obtainable = LONG_MAX;
	sizing->floor = sizing->potential / 2;
	for (memcg = kpool->key.memcg; memcg; memcg = parent_mem_cgroup(memcg)) {
		long ceiling = ceiling_of(memcg);
		struct usage usage;
		long others;

		if (ceiling == LONG_MAX)
			continue;
		usage = usage_of(memcg);
		others = (long)page_counter_read(&memcg->memory) - usage.file;
		sizing->potential = min(sizing->potential, ceiling - others);
		sizing->obtainable = min(sizing->obtainable,
					 (long)READ_ONCE(memcg->memory.max) - others);
		/* Inodes and directories may have half, and data keeps the rest. */
		sizing->floor = min(sizing->floor, (ceiling - usage.anon) / 2);
	}
	sizing->refreshed = jiffies;
}

/* Within memory.min or memory.low, it is for the kernel to say who yields to a wider limit. */
static long protected_room(struct mem_cgroup *memcg, long usage)
{
	unsigned long protection = max(READ_ONCE(memcg->memory.min), READ_ONCE(memcg->memory.low));

	return protection ? (long)min(protection, totalram_pages()) - usage : LONG_MIN;
}

/* Under the tightest limit, were there @in_machine pages of room in the machine. */
static long free_room(const struct tip_kpool *kpool, long in_machine)
{
	long room = LONG_MAX, protected = LONG_MIN;
	struct mem_cgroup *memcg;

	for (memcg = kpool->key.memcg; memcg; memcg = parent_mem_cgroup(memcg)) {
		long usage = page_counter_read(&memcg->memory);

		room = min(room, max(ceiling_of(memcg) - usage, protected));
		protected = max(protected, protected_room(memcg, usage));
	}
	return min(room, max(in_machine, protected));
}

/* Workers move on meanwhile. In this order, what they do makes the room look smaller. */
static long room_of(struct tip_kpool *kpool)
{
	long unsubmitted = atomic_read(&kpool->unsubmitted) + kpool->plan->fetch_blocks;
	long below_share = kpool->sizing.share - tip_pool_count(kpool->pool).resident;
	long room = free_room(kpool, max(machine_room(&kpool->sizing), below_share + unsubmitted));

	return room + tip_victims_in_memory(kpool) + kpool->plan->victim_blocks - unsubmitted;
}

/* Without the pool's lock: whether the kernel is reclaiming, which it does in large batches. */
bool tip_size_is_short(const struct tip_kpool *kpool)
{
	const struct tip_sizing *sizing = &kpool->sizing;

	return free_room(kpool, machine_room(sizing)) < (long)READ_ONCE(sizing->limit) / 4;
}

/**
 * tip_size_can_spare() - ask, under the pool's lock, whether memory is free
 * @kpool: the pool
 * @blocks: how many
 *
 * Return: true if @blocks can be cached at nothing's expense.
 */
bool tip_size_can_spare(struct tip_kpool *kpool, u32 blocks)
{
	return room_of(kpool) >= blocks;
}

static void resize(struct tip_kpool *kpool, u32 size, u32 limit)
{
	struct tip_sizing *sizing = &kpool->sizing;
	struct tip_pool_size new = {
		.size = size,
		.limit = limit,
		/* The margin has this much for the charges of other processors. */
		.swing = kpool->key.fixed_blocks ? 0 : min_t(u32, charged_ahead(), limit / 8),
		.obtainable = sizing->obtainable < limit ? max(sizing->obtainable, 1L) : 0,
		.large_file = DIV_ROUND_UP(READ_ONCE(tip_large_file_kb), TIP_BLOCK_SIZE / SZ_1K),
	};

	WRITE_ONCE(sizing->limit, limit);
	WRITE_ONCE(sizing->overcommitted, new.obtainable);
	WRITE_ONCE(sizing->under_half_full, tip_pool_resize(kpool->pool, &new));
}

/**
 * tip_size_update() - follow the limits, under the pool's lock
 * @kpool: the pool
 * @refresh: do not wait for enough to have changed
 */
void tip_size_update(struct tip_kpool *kpool, bool refresh)
{
	struct tip_sizing *sizing = &kpool->sizing;
	struct tip_pool_counts counts = tip_pool_count(kpool->pool);
	long resident = counts.resident, size, limit;

	if (!refresh && counts.fetched - sizing->at_fetched < UPDATE_EVERY &&
	    abs(resident - sizing->at_resident) < UPDATE_EVERY)
		return;
	if (refresh || time_after(jiffies, sizing->refreshed + REFRESH_JIFFIES))
		refresh_potential(kpool);
	sizing->at_fetched = counts.fetched;
	sizing->at_resident = resident;

	size = clamp_t(long, resident + room_of(kpool), 0, TIP_MAX_BUFFERS);
	limit = tip_pool_claim(kpool->pool, size, sizing->floor, sizing->potential);
	if (kpool->key.fixed_blocks) {
		size = min_t(u64, size, kpool->key.fixed_blocks);
		limit = min_t(u64, limit, kpool->key.fixed_blocks);
	}
	resize(kpool, size, limit);
	if (READ_ONCE(tip_enabled) && tip_pool_trim(kpool->pool))
		mod_delayed_work(tip_wq, &kpool->upkeep, 0);
}

/* The kernel has reclaimed buffers of ours. */
void tip_size_reclaimed(struct tip_kpool *kpool)
{
	if (tip_pool_yield(kpool->pool))
		tip_size_update(kpool, true);
}
