// SPDX-License-Identifier: GPL-2.0
/* A table doubles at two nodes a bucket, and halves at one in two. */
#include "books.h"

/* Two cache lines. */
#define MIN_BITS	4
/* A gigabyte of buckets, near the most that can be allocated at once. */
#define MAX_BITS	27

static void link_node(struct tip_table *table, struct tip_node *node, u32 hash)
{
	struct tip_node **bucket = &table->buckets[hash >> (32 - table->bits)];

	node->next = *bucket;
	*bucket = node;
}

static void rehash(struct tip_memory *memory, struct tip_table *table, u32 bits)
{
	struct tip_node **fresh = tip_host_alloc(memory, sizeof(*fresh) << bits);
	struct tip_node **old = table->buckets, *node, *next;
	u32 i, buckets = tip_table_buckets(table);

	if (!fresh)
		return;
	table->buckets = fresh;
	table->bits = bits;
	for (i = 0; i < buckets; i++) {
		for (node = old[i]; node; node = next) {
			next = node->next;
			link_node(table, node, table->hash(node));
		}
		if (i % 1024 == 1023)
			cond_resched();
	}
	tip_host_free(old);
}

/**
 * tip_table_reserve() - make room for an addition
 * @memory: pays for what is allocated
 * @table: the table
 *
 * Return: false if there is no table at all; one that cannot grow still works, more slowly.
 */
bool tip_table_reserve(struct tip_memory *memory, struct tip_table *table)
{
	u32 buckets = tip_table_buckets(table);

	if (!buckets)
		rehash(memory, table, MIN_BITS);
	else if (table->count >= 2 * buckets && table->bits < MAX_BITS)
		rehash(memory, table, table->bits + 1);
	else if (table->count < buckets / 2 && table->bits > MIN_BITS)
		rehash(memory, table, table->bits - 1);
	return table->buckets;
}

/**
 * tip_table_add() - add a node, after tip_table_reserve()
 * @table: the table
 * @node: the node
 * @hash: that node's
 */
void tip_table_add(struct tip_table *table, struct tip_node *node, u32 hash)
{
	link_node(table, node, hash);
	table->count++;
}

/**
 * tip_table_remove() - take a node out
 * @table: the table
 * @node: the node
 * @hash: that node's
 */
void tip_table_remove(struct tip_table *table, struct tip_node *node, u32 hash)
{
	struct tip_node **link = &table->buckets[hash >> (32 - table->bits)];

	while (*link != node)
		link = &(*link)->next;
	*link = node->next;
	table->count--;
}

/**
 * tip_table_destroy() - free a table that is empty
 * @table: the table
 */
void tip_table_destroy(struct tip_table *table)
{
	tip_host_free(table->buckets);
	table->buckets = NULL;
}
