/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SLAB_H
#define SHIM_SLAB_H

#include <err.h>
#include <stdlib.h>

#define GFP_KERNEL	0
#define __GFP_NOFAIL	0

/* A simulation that ran short of memory would give other results, so it ends. */
static inline void *kvzalloc(size_t size, int flags)
{
	void *memory = calloc(1, size);

	if (!memory)
		errx(1, "out of memory");
	return memory;
}

static inline void kvfree(void *memory)
{
	free(memory);
}

#endif
