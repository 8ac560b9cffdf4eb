// SPDX-License-Identifier: GPL-2.0
/* The core's memory, counted. */
#include "parts.h"

bool (*sim_mishap_hook)(enum sim_mishap mishap);
struct sim_memory sim_memory;

void *tip_host_alloc(struct tip_memory *memory, size_t size)
{
	if (sim_happens(SIM_NO_MEMORY))
		return NULL;
	sim_memory.total_bytes += size;
	sim_memory.live_objects++;
	return sim_alloc(size);
}

void tip_host_free(void *object)
{
	sim_memory.live_objects -= !!object;
	kvfree(object);
}

void *tip_host_alloc_buf(struct tip_memory *memory)
{
	return tip_host_alloc(memory, TIP_BUF_BYTES);
}

void tip_host_free_buf(struct tip_memory *memory, void *buf)
{
	tip_host_free(buf);
}

void *tip_host_alloc_step(struct tip_memory *memory)
{
	return tip_host_alloc(memory, TIP_STEP_BYTES);
}

void tip_host_free_step(struct tip_memory *memory, void *step)
{
	tip_host_free(step);
}
