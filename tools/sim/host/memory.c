// SPDX-License-Identifier: GPL-2.0
/* The core's memory, counted. */
#include "parts.h"

bool (*sim_mishap_hook)(enum sim_mishap mishap);
struct sim_memory sim_memory;

void *tip_host_alloc(struct tip_pool *pool, size_t size)
{
	if (sim_happens(SIM_NO_MEMORY))
		return NULL;
	sim_memory.total_bytes += size;
	sim_memory.live_objects++;
	return sim_alloc(size);
}

void tip_host_free(void *memory)
{
	sim_memory.live_objects -= !!memory;
	kvfree(memory);
}

struct tip_buf *tip_host_alloc_buf(struct tip_pool *pool)
{
	return tip_host_alloc(pool, sizeof(struct tip_buf));
}

void tip_host_free_buf(struct tip_pool *pool, struct tip_buf *buf)
{
	tip_host_free(buf);
}

struct tip_step *tip_host_alloc_step(struct tip_pool *pool)
{
	return tip_host_alloc(pool, sizeof(struct tip_step));
}

void tip_host_free_step(struct tip_pool *pool, struct tip_step *step)
{
	tip_host_free(step);
}
