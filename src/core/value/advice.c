// SPDX-License-Identifier: GPL-2.0
/* ACFS's calls: priorities for files and ranges, and a policy for each priority. */
#include "auction.h"

static u16 level_bit(int priority)
{
	return 1U << (priority - TIP_PRIORITY_MIN);
}

static bool begin_advice(struct tip_stream *stream)
{
	if (!tip_owner_of(stream))
		return false;
	stream->advised = true;
	return true;
}

/**
 * tip_advise_priority() - set the priority of a file
 * @name: one that carries advice
 * @priority: from %TIP_PRIORITY_MIN to %TIP_PRIORITY_MAX
 *
 * Return: false without memory.
 */
bool tip_advise_priority(struct tip_name *name, int priority)
{
	struct tip_ownership *ownership;

	if (!begin_advice(tip_stream_of_name(name)))
		return false;
	name->priority = priority;
	list_for_each_entry(ownership, &tip_stream_of_name(name)->owner->ownerships, owner_link)
		if (ownership->buf->file == name->file && !ownership->temporary &&
		    !list_empty(&ownership->level_link))
			tip_ownership_file_under(ownership, priority);
	return true;
}

/**
 * tip_advise_policy() - set the policy of a priority
 * @stream: the stream
 * @priority: from %TIP_PRIORITY_MIN to %TIP_PRIORITY_MAX
 * @policy: LRU or MRU
 *
 * Return: false without memory.
 */
bool tip_advise_policy(struct tip_stream *stream, int priority, enum tip_policy policy)
{
	if (!begin_advice(stream))
		return false;
	stream->mru_levels &= ~level_bit(priority);
	if (policy == TIP_POLICY_MRU)
		stream->mru_levels |= level_bit(priority);
	return true;
}

/**
 * tip_advised_policy() - find the policy of a priority
 * @stream: the stream
 * @priority: from %TIP_PRIORITY_MIN to %TIP_PRIORITY_MAX
 *
 * Return: LRU or MRU.
 */
enum tip_policy tip_advised_policy(const struct tip_stream *stream, int priority)
{
	return stream->mru_levels & level_bit(priority) ? TIP_POLICY_MRU : TIP_POLICY_LRU;
}

static void set_temporary(struct tip_ownership *ownership, int priority)
{
	ownership->temporary = true;
	tip_ownership_file_under(ownership, priority);
}

static void adopt(struct tip_stream *stream, struct tip_file *file, u32 index)
{
	struct tip_pool *pool = stream->pool;
	struct tip_buf *buf;

	if (tip_buf_find(&pool->books, file, index) || !tip_host_cached_here(file, index))
		return;
	buf = tip_buf_add(&pool->books, file, index, 1);
	if (!buf)
		return;
	buf->adopted = true;
	tip_queue_enter(pool, buf, tip_class_by_size(pool, file));
	tip_queue_track(pool, buf);
	tip_owner_use(pool, buf, stream, false);
}

/* Blocks that were cached before the pool saw them become the stream's, as far as they fit. */
static void adopt_range(struct tip_stream *stream, struct tip_file *file, u32 first, u32 end)
{
	struct tip_pool *pool = stream->pool;
	u32 budget = pool->limit;

	while (budget-- && tip_pool_resident(pool) < pool->limit) {
		first = tip_host_next_cached(file, first, end);
		if (first >= end)
			return;
		adopt(stream, file, first++);
		cond_resched();
	}
}

/**
 * tip_advise_range() - set the priority of a stream's own blocks, until each is next read
 * @stream: the stream
 * @file: the file
 * @first: the first block
 * @end: the block after the last
 * @priority: from %TIP_PRIORITY_MIN to %TIP_PRIORITY_MAX
 *
 * Return: false without memory.
 */
bool tip_advise_range(struct tip_stream *stream, struct tip_file *file, u32 first, u32 end,
		      int priority)
{
	struct tip_ownership *ownership;
	struct tip_buf *buf;

	if (!begin_advice(stream))
		return false;
	adopt_range(stream, file, first, min(end, file->blocks));
	if (end - first > stream->owner->nr_ownerships) {
		list_for_each_entry(ownership, &stream->owner->ownerships, owner_link) {
			buf = ownership->buf;
			if (buf->file == file && buf->index >= first && buf->index < end)
				set_temporary(ownership, priority);
		}
		return true;
	}
	for (; first < end; first++) {
		buf = tip_buf_find(&stream->pool->books, file, first);
		ownership = buf && buf->owned ? tip_ownership_of(stream->pool, buf) : NULL;
		if (ownership && ownership->owner == stream->owner)
			set_temporary(ownership, priority);
	}
	return true;
}
