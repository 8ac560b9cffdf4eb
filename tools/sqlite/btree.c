// SPDX-License-Identifier: GPL-2.0
/* The layout is that of section 1.6 of SQLite's "Database File Format". */
#include <errno.h>
#include <stdlib.h>

#include "btree.h"

#define INTERIOR_INDEX	2
#define INTERIOR_TABLE	5
#define LEAF_INDEX	10
#define FILE_HEADER	100
#define INTERIOR_HEADER	12
#define MAX_DEPTH	20

/* An interior page, in tree->page. It has one child more than it has cells. */
struct node {
	const uint8_t *page, *header;
	uint32_t size;
	unsigned int cells;
};

static uint32_t big_endian(const uint8_t *bytes, int length)
{
	uint32_t value = 0;

	while (length--)
		value = value << 8 | *bytes++;
	return value;
}

/* False for anything but an interior page. The header is set if the page could be read. */
static bool load(struct btree *tree, uint32_t number, struct node *node)
{
	size_t start = number == 1 ? FILE_HEADER : 0;

	*node = (struct node){ .page = tree->page, .size = tree->page_size };
	if (!number || number > tree->page_count || !tree->read(tree, number, tree->page))
		return false;
	node->header = tree->page + start;
	node->cells = big_endian(node->header + 3, 2);
	return (*node->header == INTERIOR_INDEX || *node->header == INTERIOR_TABLE) &&
	       start + INTERIOR_HEADER + 2 * node->cells <= node->size;
}

static uint32_t cell_offset(const struct node *node, unsigned int i)
{
	return big_endian(node->header + INTERIOR_HEADER + 2 * i, 2);
}

static uint32_t child_of(const struct node *node, unsigned int i)
{
	if (i == node->cells)
		return big_endian(node->header + 8, 4);
	if (cell_offset(node, i) + 4 > node->size)
		return 0;
	return big_endian(node->page + cell_offset(node, i), 4);
}

/* The greatest rowid under child @i: a varint, whose ninth byte counts in full. */
static int64_t key_of(const struct node *node, unsigned int i)
{
	uint64_t key = 0;

	for (uint32_t at = cell_offset(node, i) + 4, n = 0; at < node->size; at++, n++) {
		uint8_t byte = node->page[at];

		if (n == 8)
			return key << 8 | byte;
		key = key << 7 | (byte & 0x7f);
		if (byte < 0x80)
			break;
	}
	return key;
}

/* All leaves are equally deep, so one descent tells where to stop for the rest. */
static int interior_levels(struct btree *tree, bool *has_rowids)
{
	uint32_t number = tree->root;
	struct node node;
	int levels = 0;

	for (; levels < MAX_DEPTH && load(tree, number, &node); levels++)
		number = child_of(&node, 0);
	*has_rowids = !node.header || *node.header != LEAF_INDEX;
	return levels;
}

static int append(const struct btree *tree, struct pages *pages, uint32_t number)
{
	/* Only a broken tree has more pages than its file. */
	if (!number || number > tree->page_count || pages->count == tree->page_count)
		return 0;
	if (pages->count == pages->room) {
		size_t room = 2 * pages->room + 64;
		uint32_t *numbers = reallocarray(pages->numbers, room, sizeof(*numbers));

		if (!numbers)
			return -ENOMEM;
		pages->numbers = numbers;
		pages->room = room;
	}
	pages->numbers[pages->count++] = number;
	return 0;
}

static int replace_by_children(struct btree *tree, struct pages *level)
{
	struct pages below = { };
	struct node node;
	int err = 0;

	tree->will_read(tree, level);
	for (size_t i = 0; i < level->count && !err; i++) {
		if (!load(tree, level->numbers[i], &node))
			continue;
		for (unsigned int child = 0; child <= node.cells && !err; child++)
			err = append(tree, &below, child_of(&node, child));
	}
	free(level->numbers);
	*level = below;
	return err;
}

int btree_all_leaves(struct btree *tree, struct pages *leaves)
{
	bool has_rowids;
	int levels = interior_levels(tree, &has_rowids);
	int err = append(tree, leaves, tree->root);

	while (levels-- && !err)
		err = replace_by_children(tree, leaves);
	return err;
}

static int by_rowid(const void *left, const void *right)
{
	const struct lookup *a = left, *b = right;

	return (a->rowid > b->rowid) - (a->rowid < b->rowid);
}

static int by_turn(const void *left, const void *right)
{
	const struct lookup *a = left, *b = right;

	return (a->turn > b->turn) - (a->turn < b->turn);
}

static int list_pages(const struct btree *tree, const struct lookup *lookups, size_t count,
		      struct pages *pages)
{
	int err = 0;

	for (size_t i = 0; i < count && !err; i++)
		if (!i || lookups[i].page != lookups[i - 1].page)
			err = append(tree, pages, lookups[i].page);
	return err;
}

/* In rowid order, the lookups that share a page are neighbours. */
static int descend(struct btree *tree, struct lookup *lookups, size_t count)
{
	struct pages level = { };
	int err = list_pages(tree, lookups, count, &level);

	if (!err)
		tree->will_read(tree, &level);
	free(level.numbers);
	for (size_t i = 0; i < count && !err;) {
		uint32_t number = lookups[i].page;
		unsigned int child = 0;
		struct node node;
		bool sound = load(tree, number, &node);

		for (; i < count && lookups[i].page == number; i++) {
			while (sound && child < node.cells &&
			       key_of(&node, child) < lookups[i].rowid)
				child++;
			lookups[i].page = sound ? child_of(&node, child) : 0;
		}
	}
	return err;
}

static size_t keep_first_turns(struct lookup *lookups, size_t count)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++) {
		if (!kept || lookups[i].page != lookups[kept - 1].page)
			lookups[kept++] = lookups[i];
		else if (lookups[i].turn < lookups[kept - 1].turn)
			lookups[kept - 1] = lookups[i];
	}
	return kept;
}

int btree_leaves_of(struct btree *tree, struct lookup *lookups, size_t count, struct pages *leaves)
{
	bool has_rowids;
	int levels = interior_levels(tree, &has_rowids), err = 0;

	if (!has_rowids)
		return -EINVAL;
	qsort(lookups, count, sizeof(*lookups), by_rowid);
	for (size_t i = 0; i < count; i++)
		lookups[i].page = tree->root;
	while (levels-- && !err)
		err = descend(tree, lookups, count);
	count = keep_first_turns(lookups, count);
	qsort(lookups, count, sizeof(*lookups), by_turn);
	return err ?: list_pages(tree, lookups, count, leaves);
}
