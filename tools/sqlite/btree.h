/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finds the leaves of an SQLite b-tree without reading them.
 *
 * The pages come from the main file, behind SQLite's back, so they may be stale
 * (in WAL mode) or corrupt. Then the list is wrong or short, which only costs time.
 */
#ifndef TIP_SQLITE_BTREE_H
#define TIP_SQLITE_BTREE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Page numbers start at 1. The array is from malloc(). */
struct pages {
	uint32_t *numbers;
	size_t count, room;
};

struct btree {
	uint32_t root;
	uint32_t page_size;
	uint32_t page_count;
	bool (*read)(struct btree *tree, uint32_t number, uint8_t *page);
	/* Told of each interior level before it is read. */
	void (*will_read)(struct btree *tree, const struct pages *pages);
	uint8_t *page;		/* room for one */
};

struct lookup {
	int64_t rowid;
	size_t turn;		/* in the order of the query */
	uint32_t page;
};

/* Both add to @leaves, and return 0 or -ENOMEM. */
int btree_all_leaves(struct btree *tree, struct pages *leaves);
/* Each leaf comes once, at its first turn. Reorders @lookups. -EINVAL without rowids. */
int btree_leaves_of(struct btree *tree, struct lookup *lookups, size_t count,
		    struct pages *leaves);

#endif
