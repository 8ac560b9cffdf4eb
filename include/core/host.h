/* SPDX-License-Identifier: GPL-2.0 */
/* What the core asks of its host, the module or the simulator: memory, and what is cached. */
#ifndef TIP_CORE_HOST_H
#define TIP_CORE_HOST_H

#include "core/pool.h"

/* Memory comes zeroed. It is charged to @pool or, without one, to the caller. */
void *tip_host_alloc(struct tip_pool *pool, size_t size);
void tip_host_free(void *memory);
/* Only this need not be zeroed. */
struct tip_buf *tip_host_alloc_buf(struct tip_pool *pool);
void tip_host_free_buf(struct tip_pool *pool, struct tip_buf *buf);
struct tip_step *tip_host_alloc_step(struct tip_pool *pool);
void tip_host_free_step(struct tip_pool *pool, struct tip_step *step);

bool tip_host_cached(struct tip_file *file, u32 index);
/* Cached, and charged to the pool that @file is in. */
bool tip_host_cached_here(struct tip_file *file, u32 index);
/* The first cached block from @first on, or else @end. */
u32 tip_host_next_cached(struct tip_file *file, u32 first, u32 end);
/* A quick guess. */
bool tip_host_all_cached(struct tip_file *file);
/* Its inode is cached, and can be read from although nobody has it open. */
bool tip_host_can_reach(struct tip_file *file);

#endif
