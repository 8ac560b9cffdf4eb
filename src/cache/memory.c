// SPDX-License-Identifier: GPL-2.0
/* The core's memory, charged to the cgroup that it serves. */
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "cache.h"

/* Without memory the module does less. It is never a reason to kill anyone. */
#define TIP_GFP (GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NORETRY | __GFP_NOWARN)
/* KASAN would not see the use of a spare after it was freed. */
#define MAX_SPARES (IS_ENABLED(CONFIG_KASAN) ? 0 : 48)

static struct kmem_cache *buf_cache, *step_cache;

static void *allocate(struct tip_kpool *kpool, struct kmem_cache *cache, size_t size)
{
	struct mem_cgroup *old = set_active_memcg(kpool ? kpool->key.memcg : NULL);
	unsigned int flags = memalloc_nofs_save();
	void *memory = cache ? kmem_cache_alloc(cache, TIP_GFP) : kvmalloc(size, TIP_GFP);

	memalloc_nofs_restore(flags);
	set_active_memcg(old);
	return memory;
}

/* Zeroed, and safe under a pool's lock. Without @kpool, the caller pays. */
void *tip_alloc(struct tip_kpool *kpool, size_t size)
{
	return allocate(kpool, NULL, size);
}

void *tip_host_alloc(struct tip_pool *pool, size_t size)
{
	return allocate(pool ? to_kpool(pool) : NULL, NULL, size);
}

void tip_host_free(void *memory)
{
	kvfree(memory);
}

static __always_inline void *take_spare(struct tip_spares *spares, size_t size)
{
	void **object = spares->first;

	if (!object)
		return NULL;
	spares->first = *object;
	spares->count--;
	return memset(object, 0, size);
}

static void keep_spare(struct tip_spares *spares, struct kmem_cache *cache, void *object)
{
	if (spares->count >= MAX_SPARES) {
		kmem_cache_free(cache, object);
		return;
	}
	*(void **)object = spares->first;
	spares->first = object;
	spares->count++;
}

void tip_spares_free(struct tip_kpool *kpool)
{
	while (kpool->spare_bufs.count)
		kmem_cache_free(buf_cache, take_spare(&kpool->spare_bufs, 0));
	while (kpool->spare_steps.count)
		kmem_cache_free(step_cache, take_spare(&kpool->spare_steps, 0));
}

struct tip_buf *tip_host_alloc_buf(struct tip_pool *pool)
{
	return take_spare(&to_kpool(pool)->spare_bufs, 0) ?:
	       allocate(to_kpool(pool), buf_cache, 0);
}

void tip_host_free_buf(struct tip_pool *pool, struct tip_buf *buf)
{
	keep_spare(&to_kpool(pool)->spare_bufs, buf_cache, buf);
}

struct tip_step *tip_host_alloc_step(struct tip_pool *pool)
{
	return take_spare(&to_kpool(pool)->spare_steps, sizeof(struct tip_step)) ?:
	       allocate(to_kpool(pool), step_cache, 0);
}

void tip_host_free_step(struct tip_pool *pool, struct tip_step *step)
{
	keep_spare(&to_kpool(pool)->spare_steps, step_cache, step);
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
