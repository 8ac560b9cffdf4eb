// SPDX-License-Identifier: GPL-2.0
/* The core's memory, charged to the cgroup that it serves. */
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "cache.h"

/* Without memory the module does less. It is never a reason to kill anyone. */
#define TIP_GFP (GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NORETRY | __GFP_NOWARN)

static struct kmem_cache *buf_cache, *step_cache;

static void *allocate(struct tip_domain *domain, struct kmem_cache *cache, size_t size)
{
	struct mem_cgroup *old = set_active_memcg(domain ? domain->key.memcg : NULL);
	unsigned int flags = memalloc_nofs_save();
	void *memory = cache ? kmem_cache_alloc(cache, TIP_GFP) : kvmalloc(size, TIP_GFP);

	memalloc_nofs_restore(flags);
	set_active_memcg(old);
	return memory;
}

/* Zeroed, and safe under a domain's lock. Without @domain, the caller pays. */
void *tip_alloc(struct tip_domain *domain, size_t size)
{
	return allocate(domain, NULL, size);
}

void *tip_host_alloc(struct tip_pool *pool, size_t size)
{
	return allocate(pool ? to_domain(pool) : NULL, NULL, size);
}

void tip_host_free(void *memory)
{
	kvfree(memory);
}

struct tip_buf *tip_host_alloc_buf(struct tip_pool *pool)
{
	return allocate(to_domain(pool), buf_cache, 0);
}

void tip_host_free_buf(struct tip_buf *buf)
{
	kmem_cache_free(buf_cache, buf);
}

struct tip_step *tip_host_alloc_step(struct tip_pool *pool)
{
	return allocate(to_domain(pool), step_cache, 0);
}

void tip_host_free_step(struct tip_step *step)
{
	kmem_cache_free(step_cache, step);
}

int __init tip_memory_init(void)
{
	buf_cache = KMEM_CACHE(tip_buf, SLAB_ACCOUNT);
	step_cache = KMEM_CACHE(tip_step, SLAB_ACCOUNT);
	if (buf_cache && step_cache)
		return 0;
	tip_memory_exit();
	return -ENOMEM;
}

void tip_memory_exit(void)
{
	kmem_cache_destroy(step_cache);
	kmem_cache_destroy(buf_cache);
}
