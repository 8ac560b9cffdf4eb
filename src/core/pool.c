// SPDX-License-Identifier: GPL-2.0
/* The life of a pool, and what its host may ask about it. */
#include "clock.h"
#include "core/prefetch/guesses.h"
#include "core/value/trackers.h"

struct whole_pool {
	struct tip_pool pool;
	struct tip_history history;
	struct tip_faulted_files faulted_files;
};

_Static_assert(offsetof(struct tip_history, prefetcher) == sizeof(struct tip_stream),
	       "tip_stream_init() finds a prefetcher just after its stream");

/**
 * tip_pool_bytes() - say how much memory a pool needs
 *
 * Return: bytes.
 */
size_t tip_pool_bytes(void)
{
	return sizeof(struct whole_pool);
}

/**
 * tip_pool_init() - begin a pool, which is to be resized next
 * @pool: the pool
 * @memory: pays for what is allocated
 * @allocator: chooses its victims
 */
void tip_pool_init(struct tip_pool *pool, struct tip_memory *memory,
		   enum tip_allocator_id allocator)
{
	static const struct tip_config guesses = { .flags = TIP_CONFIG_NO_CLUSTER };
	struct whole_pool *whole = container_of(pool, struct whole_pool, pool);
	struct tip_stream *history = &whole->history.stream;

	tip_pool_setup(pool, memory, allocator);
	pool->history = &whole->history;
	pool->faulted_files = &whole->faulted_files;
	tip_stream_init(history, &guesses);
	history->hints.guessed = true;
	tip_stream_join(history, pool);
	tip_matcher_reset(&history->hints, false);
}

/**
 * tip_pool_forget() - strike all from the books of a pool that has no hints or advice
 * @pool: the pool
 *
 * The blocks stay where they are. Take the plan once more.
 */
void tip_pool_forget(struct tip_pool *pool)
{
	struct tip_table *bufs = &pool->books.bufs;
	u32 i;

	tip_forget_history(pool);
	tip_forget_faulted_files(pool);
	/* Their depths would leave out all that is read until the pool leads again. */
	tip_ghosts_forget(&pool->ghosts);
	for (i = 0; i < tip_table_buckets(bufs); i++) {
		while (bufs->buckets[i])
			tip_buf_forget(pool, container_of(bufs->buckets[i], struct tip_buf, node));
		cond_resched();
	}
}

/**
 * tip_pool_empty() - do that for the last time, once its streams have left
 * @pool: the pool
 */
void tip_pool_empty(struct tip_pool *pool)
{
	tip_pool_forget(pool);
	tip_stream_leave(&pool->history->stream);
}

/**
 * tip_pool_destroy() - free what an empty pool has allocated
 * @pool: the pool
 */
void tip_pool_destroy(struct tip_pool *pool)
{
	tip_books_destroy(&pool->books);
	tip_owners_destroy(&pool->owners);
	tip_ghosts_forget(&pool->ghosts);
}

/**
 * tip_pool_plan() - find a pool's plan
 * @pool: the pool
 *
 * Return: it, which lasts as long as the pool.
 */
struct tip_plan *tip_pool_plan(struct tip_pool *pool)
{
	return &pool->books.plan;
}

/**
 * tip_pool_count() - say how much a pool has and has done
 * @pool: the pool
 *
 * Return: those counts.
 */
struct tip_pool_counts tip_pool_count(const struct tip_pool *pool)
{
	return (struct tip_pool_counts) { pool->accesses, pool->fetched, tip_pool_resident(pool) };
}

/**
 * tip_pool_has_unread() - ask whether a range has blocks that were fetched ahead and not read
 * @pool: the pool
 * @file: the file
 * @first: the first block
 * @end: the block after the last
 *
 * Return: true if so.
 */
bool tip_pool_has_unread(const struct tip_pool *pool, const struct tip_file *file, u32 first,
			 u32 end)
{
	const struct tip_buf *buf;

	for (; (buf = tip_buf_next(&pool->books, file, first, end)); first = tip_buf_end(buf))
		if (tip_buf_is_unread(buf))
			return true;
	return false;
}

/**
 * tip_pool_wants_any() - ask whether a reader, a hint or a guess wants any block of a range
 * @pool: the pool
 * @file: the file
 * @first: the first block
 * @end: the block after the last
 *
 * Return: true if so.
 */
bool tip_pool_wants_any(const struct tip_pool *pool, const struct tip_file *file, u32 first,
			u32 end)
{
	const struct tip_buf *buf;

	for (; (buf = tip_buf_next(&pool->books, file, first, end)); first = tip_buf_end(buf))
		if (buf->tracker != TIP_BY_QUEUE || tip_buf_is_unread(buf))
			return true;
	return false;
}

/**
 * tip_pool_find_runs() - ask which blocks will be given up together, and so may share a folio
 * @pool: the pool
 * @file: the file
 * @first: the first block
 * @count: how many blocks
 * @joined: zeroed; gets a bit, from @first on, for each that goes with the one before
 *
 * Return: true if any does.
 */
bool tip_pool_find_runs(const struct tip_pool *pool, const struct tip_file *file, u32 first,
			u32 count, unsigned long *joined)
{
	u32 block = first, end = first + count;
	const struct tip_buf *buf;
	bool any = false;

	if (!tip_sells_whole(pool, file))
		return false;
	while (block + 1 < end && (buf = tip_buf_next(&pool->books, file, block, end))) {
		block = max(block, buf->index) + 1;
		for (; block < min(end, tip_buf_end(buf)); block++, any = true)
			__set_bit(block - first, joined);
	}
	return any;
}

/**
 * tip_is_fetching_ahead() - ask whether a miss might queue behind prefetches of ours
 * @pool: the pool
 * @stream: the reader's, or NULL
 *
 * Return: true if so.
 */
bool tip_is_fetching_ahead(const struct tip_pool *pool, const struct tip_stream *stream)
{
	return pool->queues[TIP_QUEUE_GUESSED].tracked || (stream && stream->outstanding);
}
