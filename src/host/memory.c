// SPDX-License-Identifier: GPL-2.0
/* The core's memory, charged to the cgroup that it serves. */
#include <linux/sched/mm.h>

#include "host.h"

/* Without memory the module does less. It is never a reason to kill anyone. */
#define TIP_GFP (GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NORETRY | __GFP_NOWARN)
/* More than two batches of victims free at once. KASAN would not see a spare's use after free. */
#define MAX_SPARES (IS_ENABLED(CONFIG_KASAN) ? 0 : 48)

static struct kmem_cache *buf_cache, *step_cache;

static void *allocate(struct tip_memory *memory, struct kmem_cache *cache, size_t size)
{
	struct mem_cgroup *old = set_active_memcg(memory ? memory->memcg : NULL);
	unsigned int flags = memalloc_nofs_save();
	void *object = cache ? kmem_cache_alloc(cache, TIP_GFP) : kvmalloc(size, TIP_GFP);

	memalloc_nofs_restore(flags);
	set_active_memcg(old);
	return object;
}

/**
 * tip_host_alloc() - allocate zeroed memory, safely under a pool's lock
 * @memory: pays for it; with NULL, the caller does
 * @size: in bytes
 *
 * Return: it, or NULL.
 */
void *tip_host_alloc(struct tip_memory *memory, size_t size)
{
	return allocate(memory, NULL, size);
}

/**
 * tip_host_free() - free that
 * @object: or NULL
 */
void tip_host_free(void *object)
{
	kvfree(object);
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

void tip_spares_free(struct tip_memory *memory)
{
	while (memory->bufs.count)
		kmem_cache_free(buf_cache, take_spare(&memory->bufs, 0));
	while (memory->steps.count)
		kmem_cache_free(step_cache, take_spare(&memory->steps, 0));
}

/**
 * tip_host_alloc_buf() - allocate an entry of the books
 * @memory: pays for what is allocated
 *
 * Return: it, not zeroed; or NULL.
 */
void *tip_host_alloc_buf(struct tip_memory *memory)
{
	return take_spare(&memory->bufs, 0) ?: allocate(memory, buf_cache, 0);
}

/**
 * tip_host_free_buf() - free one
 * @memory: pays for what is allocated
 * @buf: the entry
 */
void tip_host_free_buf(struct tip_memory *memory, void *buf)
{
	keep_spare(&memory->bufs, buf_cache, buf);
}

/**
 * tip_host_alloc_step() - allocate a step
 * @memory: pays for what is allocated
 *
 * Return: it, zeroed; or NULL.
 */
void *tip_host_alloc_step(struct tip_memory *memory)
{
	return take_spare(&memory->steps, TIP_STEP_BYTES) ?: allocate(memory, step_cache, 0);
}

/**
 * tip_host_free_step() - free one
 * @memory: pays for what is allocated
 * @step: the step
 */
void tip_host_free_step(struct tip_memory *memory, void *step)
{
	keep_spare(&memory->steps, step_cache, step);
}

/**
 * tip_memory_init() - make the slab caches
 *
 * Return: 0 or an error.
 */
int __init tip_memory_init(void)
{
	buf_cache = kmem_cache_create("tip_buf", TIP_BUF_BYTES, 0, SLAB_ACCOUNT, NULL);
	step_cache = kmem_cache_create("tip_step", TIP_STEP_BYTES, 0, SLAB_ACCOUNT, NULL);
	if (buf_cache && step_cache)
		return 0;
	tip_memory_exit();
	return -ENOMEM;
}

/**
 * tip_memory_exit() - free them
 */
void tip_memory_exit(void)
{
	kmem_cache_destroy(step_cache);
	kmem_cache_destroy(buf_cache);
}
