// SPDX-License-Identifier: GPL-2.0
/*
 * The books: which blocks the pool has, and which estimator tracks each.
 *
 * Blocks that are fetched or read together share an entry, so that a long read
 * costs little for each. An entry is cut as soon as its blocks fare differently,
 * and joined again as they are read in order. Every count is of blocks.
 */
#include "core.h"

static u32 hash_of(const struct tip_node *node)
{
	const struct tip_buf *buf = container_of(node, struct tip_buf, node);

	return tip_cluster_hash(buf->file, buf->index);
}

void tip_buffers_init(struct tip_pool *pool)
{
	pool->bufs.hash = hash_of;
	INIT_LIST_HEAD(&pool->held);
	INIT_LIST_HEAD(&pool->orphans);
	INIT_LIST_HEAD(&pool->ripe_orphans);
}

struct tip_buf *tip_buf_find(const struct tip_pool *pool, const struct tip_file *file, u32 index)
{
	struct tip_node *node;

	tip_table_for_each_possible(&pool->bufs, node, tip_cluster_hash(file, index)) {
		struct tip_buf *buf = container_of(node, struct tip_buf, node);

		if (index - buf->index < buf->count && buf->file == file)
			return buf;
	}
	return NULL;
}

/* The first entry that has any of the blocks from @first to @end, or NULL. */
struct tip_buf *tip_buf_next(const struct tip_pool *pool, const struct tip_file *file, u32 first,
			     u32 end)
{
	struct tip_buf *best = NULL;
	struct tip_node *node;

	for (; first < end && !best; first = tip_cluster_end(first)) {
		u32 stop = min(end, tip_cluster_end(first));

		tip_table_for_each_possible(&pool->bufs, node, tip_cluster_hash(file, first)) {
			struct tip_buf *buf = container_of(node, struct tip_buf, node);

			if (buf->index >= stop || tip_buf_end(buf) <= first || buf->file != file)
				continue;
			if (buf->index <= first)
				return buf;
			stop = buf->index;
			best = buf;
		}
	}
	return best;
}

/* The end of the blocks from @first on that are neither booked nor cached; at most @end. */
u32 tip_missing_until(const struct tip_pool *pool, struct tip_file *file, u32 first, u32 end)
{
	const struct tip_buf *buf = tip_buf_next(pool, file, first, end);

	return tip_host_next_cached(file, first, buf ? max(buf->index, first) : end);
}

static void enter(struct tip_pool *pool, struct tip_buf *buf)
{
	buf->file->refs++;
	tip_table_add(&pool->bufs, &buf->node, hash_of(&buf->node));
}

static void free_entry(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_file *file = buf->file;

	if (buf->owned)
		tip_owner_forget(pool, buf);
	tip_table_remove(&pool->bufs, &buf->node, hash_of(&buf->node));
	tip_host_free_buf(pool, buf);
	tip_file_put(&pool->plan, file);
}

/* The caller finds it a tracker. Without memory, the blocks are left to the kernel. */
struct tip_buf *tip_buf_add(struct tip_pool *pool, struct tip_file *file, u32 index, u32 count)
{
	struct tip_buf *buf;

	if (!tip_table_reserve(pool, &pool->bufs))
		return NULL;
	buf = tip_host_alloc_buf(pool);
	if (!buf)
		return NULL;
	*buf = (struct tip_buf) {
		.file = file,
		.index = index,
		.count = count,
		.queue = TIP_QUEUE_NONE,
	};
	pool->resident += count;
	enter(pool, buf);
	return buf;
}

/* The tracker of @buf has gained so many @blocks. */
static __always_inline void count_tracked(struct tip_pool *pool, const struct tip_buf *buf,
					  int blocks)
{
	switch (buf->tracker) {
	case TIP_BY_READER:
		pool->nr_held += blocks;
		break;
	case TIP_BY_QUEUE:
		pool->queues[buf->queue].tracked += blocks;
		break;
	case TIP_BY_ORPHANS:
		pool->nr_orphans += blocks;
		break;
	case TIP_BY_STREAM:
		buf->step->name->stream->tracked += blocks;
		if (buf->prefetched)
			buf->step->name->stream->prefetcher.outstanding += blocks;
		break;
	}
}

void tip_buf_untrack(struct tip_pool *pool, struct tip_buf *buf)
{
	count_tracked(pool, buf, -buf->count);
	if (buf->tracker == TIP_BY_STREAM)
		tip_stream_untrack(buf);
	else if (buf->tracker != TIP_UNTRACKED)
		list_del(&buf->link);
	buf->tracker = TIP_UNTRACKED;
}

/* Take @count blocks off either end. No entry passes another, so a heap stays in order. */
static void shorten(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 count)
{
	count_tracked(pool, buf, -count);
	if (first == buf->index)
		buf->index += count;
	buf->count -= count;
}

/* An untracked copy of part of @buf, which still has those blocks too. */
static struct tip_buf *copy_part(struct tip_pool *pool, const struct tip_buf *buf, u32 first,
				 u32 end)
{
	struct tip_buf *part = tip_host_alloc_buf(pool);

	if (!part)
		return NULL;
	*part = *buf;
	part->index = first;
	part->count = end - first;
	part->tracker = TIP_UNTRACKED;
	return part;
}

/*
 * Give the blocks from @block on an entry of their own, with the same tracker, and
 * return it. Without memory, nothing changes. The table is not resized.
 */
struct tip_buf *tip_buf_split(struct tip_pool *pool, struct tip_buf *buf, u32 block)
{
	struct tip_buf *rest = copy_part(pool, buf, block, tip_buf_end(buf));

	if (!rest)
		return NULL;
	if (buf->tracker == TIP_BY_STREAM) {
		if (!tip_stream_track(buf->step, rest)) {
			tip_host_free_buf(pool, rest);
			return NULL;
		}
	} else if (buf->tracker != TIP_UNTRACKED) {
		list_add(&rest->link, &buf->link);
		rest->tracker = buf->tracker;
		count_tracked(pool, rest, rest->count);
	}
	shorten(pool, buf, block, rest->count);
	enter(pool, rest);
	return rest;
}

/* Some of @buf's blocks as an untracked entry. Without memory, it has their neighbours too. */
struct tip_buf *tip_buf_take(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 end)
{
	struct tip_buf *part = NULL;

	if (end - first < buf->count &&
	    (first == buf->index || end == tip_buf_end(buf) || tip_buf_split(pool, buf, end)))
		part = copy_part(pool, buf, first, end);
	if (!part) {
		tip_buf_untrack(pool, buf);
		return buf;
	}
	shorten(pool, buf, first, part->count);
	enter(pool, part);
	return part;
}

static bool carries_on(const struct tip_buf *last, const struct tip_buf *buf)
{
	return tip_buf_end(last) == buf->index && buf->index % TIP_CLUSTER &&
	       last->file == buf->file && !last->owned && !buf->owned &&
	       last->adopted == buf->adopted && last->faulted == buf->faulted &&
	       last->queue == buf->queue && (buf->queue == TIP_QUEUE_NONE || last->epoch == buf->epoch);
}

/* Keep the untracked @buf for its reader. This may free it. */
void tip_buf_hold(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_buf *last = pool->nr_held ? list_last_entry(&pool->held, struct tip_buf, link) : NULL;

	pool->nr_held += buf->count;
	if (last && carries_on(last, buf)) {
		last->count += buf->count;
		free_entry(pool, buf);
		return;
	}
	list_add_tail(&buf->link, &pool->held);
	buf->tracker = TIP_BY_READER;
}

/* Strike all of @buf, or @count blocks at either end. Its queue goes on counting them. */
void tip_buf_drop(struct tip_pool *pool, struct tip_buf *buf, u32 first, u32 count)
{
	pool->resident -= count;
	if (count < buf->count) {
		shorten(pool, buf, first, count);
		return;
	}
	tip_buf_untrack(pool, buf);
	free_entry(pool, buf);
}

/* Strike @buf from the books, and leave its blocks where they are. */
void tip_buf_forget(struct tip_pool *pool, struct tip_buf *buf)
{
	if (buf->queue != TIP_QUEUE_NONE)
		tip_queue_leave(&pool->queues[buf->queue], buf->epoch, buf->count);
	tip_buf_drop(pool, buf, buf->index, buf->count);
}
