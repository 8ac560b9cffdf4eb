// SPDX-License-Identifier: GPL-2.0
/* The table of a pool's entries. */
#include "books.h"

_Static_assert(sizeof(struct tip_buf) == TIP_BUF_BYTES, "the host's cache has another size");

static u32 hash_of(const struct tip_node *node)
{
	const struct tip_buf *buf = container_of(node, struct tip_buf, node);

	return tip_cluster_hash(buf->file, buf->index);
}

/**
 * tip_books_init() - begin empty books
 * @books: a pool's
 * @memory: pays for what is allocated
 */
void tip_books_init(struct tip_books *books, struct tip_memory *memory)
{
	books->memory = memory;
	books->bufs.hash = hash_of;
}

/**
 * tip_books_destroy() - free books that have no entry left
 * @books: a pool's
 */
void tip_books_destroy(struct tip_books *books)
{
	tip_table_destroy(&books->bufs);
	tip_host_free(books->plan.victims);
}

/**
 * tip_books_bytes() - measure the books
 * @books: a pool's
 *
 * Each accounted slab object also has a pointer to its cgroup.
 *
 * Return: their bytes.
 */
size_t tip_books_bytes(const struct tip_books *books)
{
	return books->bufs.count * (sizeof(struct tip_buf) + sizeof(void *)) +
	       tip_table_buckets(&books->bufs) * sizeof(struct tip_node *) +
	       books->plan.victim_capacity * sizeof(struct tip_victim);
}

/**
 * tip_buf_find() - find the entry that has a block
 * @books: a pool's
 * @file: the file
 * @index: the block
 *
 * Return: it, or NULL.
 */
struct tip_buf *tip_buf_find(const struct tip_books *books, const struct tip_file *file, u32 index)
{
	struct tip_node *node;

	tip_table_for_each_possible(&books->bufs, node, tip_cluster_hash(file, index)) {
		struct tip_buf *buf = container_of(node, struct tip_buf, node);

		if (index - buf->index < buf->count && buf->file == file)
			return buf;
	}
	return NULL;
}

/**
 * tip_buf_next() - find the first entry that has any block of a range
 * @books: a pool's
 * @file: the file
 * @first: the first block
 * @end: the block after the last
 *
 * Return: it, or NULL.
 */
struct tip_buf *tip_buf_next(const struct tip_books *books, const struct tip_file *file, u32 first,
			     u32 end)
{
	struct tip_buf *best = NULL;
	struct tip_node *node;

	for (; first < end && !best; first = tip_cluster_end(first)) {
		u32 stop = min(end, tip_cluster_end(first));

		tip_table_for_each_possible(&books->bufs, node, tip_cluster_hash(file, first)) {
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

/**
 * tip_missing_until() - find where blocks that are neither booked nor cached end
 * @books: a pool's
 * @file: the file
 * @first: the first block
 * @end: the block after the last
 *
 * Return: at most @end.
 */
u32 tip_missing_until(const struct tip_books *books, struct tip_file *file, u32 first, u32 end)
{
	const struct tip_buf *buf = tip_buf_next(books, file, first, end);

	return tip_host_next_cached(file, first, buf ? max(buf->index, first) : end);
}

/**
 * tip_buf_enter() - add an entry whose blocks are counted already
 * @books: a pool's
 * @buf: the entry
 */
void tip_buf_enter(struct tip_books *books, struct tip_buf *buf)
{
	buf->file->refs++;
	tip_table_add(&books->bufs, &buf->node, hash_of(&buf->node));
}

/**
 * tip_buf_remove() - free an entry whose blocks are no longer counted, or tracked
 * @books: a pool's
 * @buf: the entry
 */
void tip_buf_remove(struct tip_books *books, struct tip_buf *buf)
{
	struct tip_file *file = buf->file;

	tip_table_remove(&books->bufs, &buf->node, hash_of(&buf->node));
	tip_host_free_buf(books->memory, buf);
	tip_file_put(&books->plan, file);
}

/**
 * tip_buf_add() - book blocks of one cluster
 * @books: a pool's
 * @file: the file
 * @index: the first
 * @count: how many blocks
 *
 * Return: an entry, for which the caller finds a tracker; or NULL without memory, which leaves
 * them to the kernel.
 */
struct tip_buf *tip_buf_add(struct tip_books *books, struct tip_file *file, u32 index, u32 count)
{
	struct tip_buf *buf;

	if (!tip_table_reserve(books->memory, &books->bufs))
		return NULL;
	buf = tip_host_alloc_buf(books->memory);
	if (!buf)
		return NULL;
	*buf = (struct tip_buf) {
		.file = file,
		.index = index,
		.count = count,
		.queue = TIP_QUEUE_NONE,
	};
	books->resident += count;
	tip_buf_enter(books, buf);
	return buf;
}
