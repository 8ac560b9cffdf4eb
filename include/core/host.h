/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the core asks of its host: the module, or the simulator. The core only
 * proposes. The host acts later. From within these it calls back only to say
 * tip_prefetch_arrived() of a watched fetch that it drops.
 */
#ifndef TIP_CORE_HOST_H
#define TIP_CORE_HOST_H

#include "core/pool.h"

struct tip_fetch {
	struct tip_name *name;	/* open; NULL for a guess */
	struct tip_access *access;	/* for a guess: the read that prompted it */
	struct tip_file *file;
	u64 needed_at;
	u32 first;
	u32 count;
	bool watch;			/* call tip_prefetch_arrived() when it has */
	bool probe;			/* the device should be idle: time it */
};

/* Memory comes zeroed. It is charged to @pool or, without one, to the caller. */
void *tip_host_alloc(struct tip_pool *pool, size_t size);
void tip_host_free(void *memory);
/* Only this need not be zeroed. */
struct tip_buf *tip_host_alloc_buf(struct tip_pool *pool);
void tip_host_free_buf(struct tip_pool *pool, struct tip_buf *buf);
struct tip_step *tip_host_alloc_step(struct tip_pool *pool);
void tip_host_free_step(struct tip_pool *pool, struct tip_step *step);
void tip_host_free_file(struct tip_file *file);
void tip_host_free_name(struct tip_name *name);

/* Answer with tip_name_opened(). False means not now. */
bool tip_host_open(struct tip_name *name);
void tip_host_close(struct tip_name *name);

bool tip_host_cached(struct tip_file *file, u32 index);
/* Cached, and charged to the pool that @file is in. */
bool tip_host_cached_here(struct tip_file *file, u32 index);
/* The first cached block from @first on, or else @end. */
u32 tip_host_next_cached(struct tip_file *file, u32 first, u32 end);
/* A quick guess. */
bool tip_host_all_cached(struct tip_file *file);
/* False while the host cannot submit for @name, which is open. It calls tip_prefetch() again. */
bool tip_host_can_fetch(struct tip_name *name);
/* False while the kernel would not read ahead either. */
bool tip_host_can_guess(struct tip_pool *pool);
/* True if a guess can be fetched from @file now, although nobody has it open. */
bool tip_host_can_reach(struct tip_file *file);
void tip_host_fetch(const struct tip_fetch *fetch);
/* @buf lasts only for the call. For a block that stays, call tip_pool_survived(). */
void tip_host_evict(struct tip_pool *pool, const struct tip_buf *buf);

#endif
