// SPDX-License-Identifier: GPL-2.0
/*
 * A placeholder records that an owner gave up one block to keep another. If the
 * first is needed again before the second, the choice was a mistake, and the
 * block that was kept pays for it. So bad advice costs only its giver.
 */
#include "pool.h"

struct placeholder {
	struct tip_node node;
	struct tip_ownership *kept;
	struct list_head kept_link;
	struct list_head age_link;
	struct tip_file *file;
	u32 index;
};

static u32 hash_of(const struct tip_node *node)
{
	const struct placeholder *holder = container_of(node, struct placeholder, node);

	return tip_block_hash(holder->file, holder->index);
}

void tip_placeholders_init(struct tip_owners *owners)
{
	owners->placeholders.hash = hash_of;
	INIT_LIST_HEAD(&owners->placeholders_by_age);
}

size_t tip_placeholders_bytes(const struct tip_owners *owners)
{
	return owners->placeholders.count * sizeof(struct placeholder) +
	       tip_table_buckets(&owners->placeholders) * sizeof(struct tip_node *);
}

static struct placeholder *find(struct tip_pool *pool, const struct tip_file *file, u32 index)
{
	struct tip_node *node;

	tip_table_for_each_possible(&pool->owners.placeholders, node, tip_block_hash(file, index)) {
		struct placeholder *holder = container_of(node, struct placeholder, node);

		if (holder->file == file && holder->index == index)
			return holder;
	}
	return NULL;
}

static void drop(struct tip_pool *pool, struct placeholder *holder)
{
	tip_table_remove(&pool->owners.placeholders, &holder->node, hash_of(&holder->node));
	list_del(&holder->kept_link);
	list_del(&holder->age_link);
	tip_file_put(&pool->books.plan, holder->file);
	tip_host_free(holder);
}

/* @buf is back, so it needs no placeholder. */
void tip_placeholder_remove(struct tip_pool *pool, const struct tip_buf *buf)
{
	struct placeholder *holder = find(pool, buf->file, buf->index);

	if (holder)
		drop(pool, holder);
}

/* The block that was kept has been used, or has gone. */
void tip_placeholders_drop(struct tip_pool *pool, struct tip_ownership *ownership)
{
	struct placeholder *holder, *next;

	list_for_each_entry_safe(holder, next, &ownership->placeholders, kept_link)
		drop(pool, holder);
}

void tip_placeholder_add(struct tip_pool *pool, struct tip_ownership *victim,
			 struct tip_ownership *spared)
{
	struct tip_owners *owners = &pool->owners;
	struct placeholder *holder;

	list_for_each_entry(holder, &victim->placeholders, kept_link)
		holder->kept = spared;
	list_splice_tail_init(&victim->placeholders, &spared->placeholders);

	while (owners->placeholders.count >= pool->limit)
		drop(pool, list_first_entry(&owners->placeholders_by_age, struct placeholder,
					    age_link));
	if (!tip_table_reserve(pool->books.memory, &owners->placeholders))
		return;
	holder = tip_host_alloc(pool->books.memory, sizeof(*holder));
	if (!holder)
		return;
	holder->kept = spared;
	holder->file = victim->buf->file;
	holder->index = victim->buf->index;
	holder->file->refs++;
	list_add_tail(&holder->kept_link, &spared->placeholders);
	list_add_tail(&holder->age_link, &owners->placeholders_by_age);
	tip_table_add(&owners->placeholders, &holder->node, hash_of(&holder->node));
}

/* The buffer that was kept in place of this block, or NULL. */
struct tip_buf *tip_placeholder_kept(struct tip_pool *pool, const struct tip_file *file, u32 index)
{
	struct placeholder *holder;

	if (!pool->owners.placeholders.count)
		return NULL;
	holder = find(pool, file, index);
	return holder ? holder->kept->buf : NULL;
}
