// SPDX-License-Identifier: GPL-2.0
/* Who owns each buffer, and under which priority (ACFS). */
#include "auction.h"

static u32 hash_of(const struct tip_node *node)
{
	const struct tip_buf *buf = container_of(node, struct tip_ownership, node)->buf;

	return tip_block_hash(buf->file, buf->index);
}

void tip_owners_init(struct tip_owners *owners)
{
	owners->ownerships.hash = hash_of;
	INIT_LIST_HEAD(&owners->by_use);
	tip_placeholders_init(owners);
}

/**
 * tip_owners_destroy() - free the tables, which are empty
 * @owners: a pool's
 */
void tip_owners_destroy(struct tip_owners *owners)
{
	tip_table_destroy(&owners->ownerships);
	tip_table_destroy(&owners->placeholders);
}

size_t tip_owners_bytes(const struct tip_owners *owners)
{
	return owners->ownerships.count * sizeof(struct tip_ownership) +
	       tip_table_buckets(&owners->ownerships) * sizeof(struct tip_node *) +
	       tip_placeholders_bytes(owners);
}

struct tip_ownership *tip_ownership_of(const struct tip_pool *pool, const struct tip_buf *buf)
{
	u32 hash = tip_block_hash(buf->file, buf->index);
	struct tip_node *node;

	tip_table_for_each_possible(&pool->owners.ownerships, node, hash)
		if (container_of(node, struct tip_ownership, node)->buf == buf)
			return container_of(node, struct tip_ownership, node);
	return NULL;
}

/* NULL without memory. */
struct tip_owner *tip_owner_of(struct tip_stream *stream)
{
	struct tip_owner *owner = stream->owner;
	int level;

	if (owner)
		return owner;
	owner = tip_host_alloc(stream->pool->books.memory, sizeof(*owner));
	if (!owner)
		return NULL;
	owner->stream = stream;
	INIT_LIST_HEAD(&owner->ownerships);
	for (level = 0; level < TIP_PRIORITIES; level++)
		INIT_LIST_HEAD(&owner->levels[level]);
	stream->owner = owner;
	return owner;
}

static struct tip_ownership *new_ownership(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_table *table = &pool->owners.ownerships;
	struct tip_ownership *ownership;

	if (buf->count > 1 || !tip_table_reserve(pool->books.memory, table))
		return NULL;
	ownership = tip_host_alloc(pool->books.memory, sizeof(*ownership));
	if (!ownership)
		return NULL;
	ownership->buf = buf;
	INIT_LIST_HEAD(&ownership->level_link);
	INIT_LIST_HEAD(&ownership->use_link);
	INIT_LIST_HEAD(&ownership->placeholders);
	tip_table_add(table, &ownership->node, hash_of(&ownership->node));
	buf->owned = true;
	return ownership;
}

static void disown(struct tip_ownership *ownership)
{
	if (!ownership->owner)
		return;
	list_del(&ownership->owner_link);
	list_del_init(&ownership->level_link);
	ownership->owner->nr_ownerships--;
	ownership->owner = NULL;
}

void tip_ownership_file_under(struct tip_ownership *ownership, int priority)
{
	list_move_tail(&ownership->level_link,
		       &ownership->owner->levels[priority - TIP_PRIORITY_MIN]);
}

static void set_owner(struct tip_ownership *ownership, struct tip_owner *owner)
{
	if (ownership->owner && ownership->owner != owner) {
		disown(ownership);
		ownership->shared = true;
	} else if (!ownership->owner && owner && !ownership->shared) {
		ownership->owner = owner;
		list_add_tail(&ownership->owner_link, &owner->ownerships);
		owner->nr_ownerships++;
	}
}

/**
 * tip_advised_name() - find the name that carries a stream's advice on a file
 * @stream: the stream
 * @file: the file
 *
 * Return: it, or NULL.
 */
struct tip_name *tip_advised_name(const struct tip_stream *stream, const struct tip_file *file)
{
	struct tip_name *name;

	hlist_for_each_entry(name, &file->names, file_link)
		if (name->advised && tip_stream_of_name(name) == stream)
			return name;
	return NULL;
}

/**
 * __tip_owner_use() - note who has used a buffer; call tip_owner_use()
 * @pool: the pool
 * @buf: the entry
 * @stream: or NULL
 * @read: it was read, not fetched ahead
 */
void __tip_owner_use(struct tip_pool *pool, struct tip_buf *buf, struct tip_stream *stream,
		     bool read)
{
	struct tip_owner *owner = NULL;
	struct tip_ownership *ownership;
	struct tip_name *advice;

	if (stream && tip_is_owner(pool, stream))
		owner = tip_owner_of(stream);
	if (!owner && !buf->owned && !pool->allocator->owns_all)
		return;
	tip_placeholder_remove(pool, buf);
	ownership = buf->owned ? tip_ownership_of(pool, buf) : new_ownership(pool, buf);
	if (!ownership)
		return;
	tip_placeholders_drop(pool, ownership);
	list_move_tail(&ownership->use_link, &pool->owners.by_use);
	set_owner(ownership, owner);
	ownership->temporary = false;
	if (!ownership->owner || !read)
		return;
	advice = tip_advised_name(stream, buf->file);
	tip_ownership_file_under(ownership, advice ? advice->priority : 0);
}

void tip_owner_forget(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_ownership *ownership = tip_ownership_of(pool, buf);

	disown(ownership);
	tip_placeholders_drop(pool, ownership);
	list_del(&ownership->use_link);
	tip_table_remove(&pool->owners.ownerships, &ownership->node, hash_of(&ownership->node));
	tip_host_free(ownership);
}

/**
 * tip_owner_leave() - end a stream's ownership of its buffers
 * @stream: the stream
 */
void tip_owner_leave(struct tip_stream *stream)
{
	struct tip_owner *owner = stream->owner;

	if (!owner)
		return;
	while (!list_empty(&owner->ownerships)) {
		disown(list_first_entry(&owner->ownerships, struct tip_ownership, owner_link));
		cond_resched();
	}
	tip_host_free(owner);
	stream->owner = NULL;
}
