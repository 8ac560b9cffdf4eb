/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A growing hash table for use under a lock. Unlike an rhashtable, it is charged
 * to the pool's cgroup; unlike an xarray, it stays small for scattered blocks.
 */
#ifndef TIP_CORE_TABLE_H
#define TIP_CORE_TABLE_H

#include <linux/types.h>

struct tip_memory;

struct tip_node {
	struct tip_node *next;
};

struct tip_table {
	struct tip_node **buckets;
	u32 (*hash)(const struct tip_node *node);	/* its high bits are used */
	u32 bits;
	u32 count;
};

static inline struct tip_node *tip_table_chain(const struct tip_table *table, u32 hash)
{
	return table->buckets ? table->buckets[hash >> (32 - table->bits)] : NULL;
}

static inline u32 tip_table_buckets(const struct tip_table *table)
{
	return table->buckets ? 1U << table->bits : 0;
}

/* The node after @node, or with NULL the first. *@bucket starts at zero. */
static inline struct tip_node *tip_table_next(const struct tip_table *table, u32 *bucket,
					      struct tip_node *node)
{
	node = node ? node->next : NULL;
	while (!node && *bucket < tip_table_buckets(table))
		node = table->buckets[(*bucket)++];
	return node;
}

#define tip_table_for_each_possible(table, node, hash) \
	for (node = tip_table_chain(table, hash); node; node = node->next)

bool tip_table_reserve(struct tip_memory *memory, struct tip_table *table);
void tip_table_add(struct tip_table *table, struct tip_node *node, u32 hash);
void tip_table_remove(struct tip_table *table, struct tip_node *node, u32 hash);
void tip_table_destroy(struct tip_table *table);

#endif
