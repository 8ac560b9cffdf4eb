// SPDX-License-Identifier: GPL-2.0
/* The books: which blocks the pool has, and which estimator tracks each. */
#include "core.h"

#define MAX_EVICTION_ATTEMPTS	3

static u32 hash_of(const struct tip_node *node)
{
	const struct tip_buf *buf = container_of(node, struct tip_buf, node);

	return tip_block_hash(buf->file, buf->index);
}

void tip_buffers_init(struct tip_pool *pool)
{
	pool->bufs.hash = hash_of;
	INIT_LIST_HEAD(&pool->held);
	INIT_LIST_HEAD(&pool->orphans);
	INIT_LIST_HEAD(&pool->ripe_orphans);
}

void tip_file_put(struct tip_file *file)
{
	if (--file->refs)
		return;
	tip_host_free(file->runs);
	tip_host_free_file(file);
}

struct tip_buf *tip_buf_find(const struct tip_pool *pool, const struct tip_file *file, u32 index)
{
	struct tip_node *node;

	tip_table_for_each_possible(&pool->bufs, node, tip_block_hash(file, index)) {
		struct tip_buf *buf = container_of(node, struct tip_buf, node);

		if (buf->index == index && buf->file == file)
			return buf;
	}
	return NULL;
}

/* The caller finds it a tracker. Without memory, the block is left to the kernel. */
struct tip_buf *tip_buf_add(struct tip_pool *pool, struct tip_file *file, u32 index)
{
	struct tip_buf *buf;

	if (!tip_table_reserve(pool, &pool->bufs))
		return NULL;
	buf = tip_host_alloc_buf(pool);
	if (!buf)
		return NULL;
	buf->file = file;
	buf->index = index;
	buf->queue = TIP_QUEUE_NONE;
	file->refs++;
	tip_table_add(&pool->bufs, &buf->node, tip_block_hash(file, index));
	return buf;
}

void tip_buf_untrack(struct tip_pool *pool, struct tip_buf *buf)
{
	switch (buf->tracker) {
	case TIP_BY_READER:
		list_del(&buf->link);
		pool->nr_held--;
		break;
	case TIP_BY_QUEUE:
		list_del(&buf->link);
		pool->queues[buf->queue].tracked--;
		break;
	case TIP_BY_ORPHANS:
		list_del(&buf->link);
		pool->nr_orphans--;
		break;
	case TIP_BY_STREAM:
		tip_stream_untrack(buf);
		break;
	}
	buf->tracker = TIP_UNTRACKED;
}

void tip_buf_hold(struct tip_pool *pool, struct tip_buf *buf)
{
	list_add_tail(&buf->link, &pool->held);
	pool->nr_held++;
	buf->tracker = TIP_BY_READER;
}

static void free_buf(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_file *file = buf->file;

	if (buf->owned)
		tip_owner_forget(pool, buf);
	tip_table_remove(&pool->bufs, &buf->node, tip_block_hash(file, buf->index));
	tip_host_free_buf(pool, buf);
	tip_file_put(file);
}

/* Strike @buf from the books, and leave its block where it is. */
void tip_buf_forget(struct tip_pool *pool, struct tip_buf *buf)
{
	tip_buf_untrack(pool, buf);
	if (buf->queue != TIP_QUEUE_NONE)
		tip_queue_leave(&pool->queues[buf->queue], buf->epoch);
	free_buf(pool, buf);
}

/* Find an untracked buffer a tracker. It need not be the one that values it most. */
void tip_buf_place(struct tip_pool *pool, struct tip_buf *buf)
{
	if (buf->queue == TIP_QUEUE_NONE) {
		struct tip_step *step = tip_any_claim(buf);

		if (step && tip_stream_track(step, buf))
			return;
		/* It was here before the hint, so it may be another program's hot data. */
		if (buf->adopted) {
			free_buf(pool, buf);
			return;
		}
		tip_queue_enter(pool, buf, TIP_QUEUE_LEFTOVER);
	}
	buf->prefetched = false;
	tip_queue_track(pool, buf);
}

void tip_release_held(struct tip_pool *pool, u32 keep)
{
	while (pool->nr_held > keep) {
		struct tip_buf *buf = list_first_entry(&pool->held, struct tip_buf, link);

		tip_buf_untrack(pool, buf);
		tip_buf_place(pool, buf);
	}
}

static void turn_to_ghost(struct tip_pool *pool, struct tip_buf *buf)
{
	if (buf->prefetched && buf->tracker == TIP_BY_STREAM)
		buf->step->target->stream->stats.wasted++;
	if (buf->queue == TIP_QUEUE_GUESSED)
		tip_guess_wasted(pool);
	tip_buf_untrack(pool, buf);
	if (buf->queue != TIP_QUEUE_NONE)
		tip_ghost_add(pool, buf);
	free_buf(pool, buf);
}

void tip_buf_evict(struct tip_pool *pool, struct tip_buf *buf)
{
	tip_host_evict(pool, buf);
	turn_to_ghost(pool, buf);
}

/* Somebody else took the block. */
void tip_pool_lost(struct tip_pool *pool, struct tip_buf *buf)
{
	if (buf->prefetched && buf->tracker == TIP_BY_STREAM)
		buf->step->target->stream->prefetcher.round.lost = true;
	turn_to_ghost(pool, buf);
}

/*
 * A victim could not go yet: it was dirty, locked or in use. The orphan
 * estimator offers it again after a rest, and in the end leaves it to the kernel.
 */
void tip_pool_survived(struct tip_pool *pool, struct tip_file *file, u32 index, u32 attempts,
		       bool faulted)
{
	struct tip_buf *buf;

	if (attempts > MAX_EVICTION_ATTEMPTS || tip_buf_find(pool, file, index))
		return;
	buf = tip_buf_add(pool, file, index);
	if (!buf)
		return;
	buf->attempts = attempts;
	buf->faulted = faulted;
	buf->tracker = TIP_BY_ORPHANS;
	list_add_tail(&buf->link, &pool->orphans);
	pool->nr_orphans++;
}
