// SPDX-License-Identifier: GPL-2.0
/* The SQLite extension's walk, over any database. */
#include "btree.h"
#include "fuzz.h"

#define PAGE 512

static const uint8_t *database;

static bool read_page(struct btree *tree, uint32_t number, uint8_t *page)
{
	assert(number && number <= tree->page_count);
	memcpy(page, database + (number - 1) * PAGE, PAGE);
	return true;
}

static void check_pages(struct btree *tree, const struct pages *pages)
{
	assert(pages->count <= tree->page_count);
	for (size_t i = 0; i < pages->count; i++)
		assert(pages->numbers[i] && pages->numbers[i] <= tree->page_count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t page[PAGE];

	database = data;
	for (uint32_t root = 1; root <= 2; root++) {
		struct lookup lookups[] = { { 7, 0, 0 }, { -1, 1, 0 }, { INT64_MAX, 2, 0 } };
		struct btree tree = { root, PAGE, size / PAGE, read_page, check_pages, page };
		struct pages all = { }, some = { };

		btree_all_leaves(&tree, &all);
		check_pages(&tree, &all);
		btree_leaves_of(&tree, lookups, 3, &some);
		check_pages(&tree, &some);
		free(all.numbers);
		free(some.numbers);
	}
	return 0;
}
