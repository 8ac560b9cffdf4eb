// SPDX-License-Identifier: GPL-2.0
/* The core's questions about the page cache. */
#include "peek.h"

/**
 * tip_host_cached() - ask whether a block is cached, or on its way
 * @file: the file
 * @index: the block
 *
 * Return: true if so.
 */
bool tip_host_cached(struct tip_file *file, u32 index)
{
	struct address_space *mapping;
	void *entry = NULL;

	rcu_read_lock();
	mapping = READ_ONCE(to_kfile(file)->mapping);
	if (mapping)
		entry = xa_load(&mapping->i_pages, index);
	rcu_read_unlock();
	return entry && !xa_is_value(entry);
}

/**
 * tip_host_cached_here() - ask whether it is, and is charged to its file's pool
 * @file: the file
 * @index: the block
 *
 * Return: true if so.
 */
bool tip_host_cached_here(struct tip_file *file, u32 index)
{
	struct address_space *mapping;
	bool here = false;

	rcu_read_lock();
	mapping = READ_ONCE(to_kfile(file)->mapping);
	if (mapping) {
		XA_STATE(xas, &mapping->i_pages, index);
		const struct folio *folio = tip_peek_next(&xas, index, NULL);

		here = folio && !tip_peek_elsewhere(folio, to_kfile(file)->kfiles);
	}
	rcu_read_unlock();
	return here;
}

/**
 * tip_host_next_cached() - find the first block of a range that is cached
 * @file: the file
 * @first: the first block
 * @end: the block after the last
 *
 * Return: it, or @end.
 */
u32 tip_host_next_cached(struct tip_file *file, u32 first, u32 end)
{
	struct address_space *mapping;
	void *entry;

	rcu_read_lock();
	mapping = READ_ONCE(to_kfile(file)->mapping);
	if (mapping && first < end) {
		XA_STATE(xas, &mapping->i_pages, first);

		xas_for_each(&xas, entry, end - 1) {
			if (!xas_retry(&xas, entry) && !xa_is_value(entry)) {
				end = max_t(pgoff_t, xas.xa_index, first);
				break;
			}
		}
	}
	rcu_read_unlock();
	return end;
}

/**
 * tip_host_all_cached() - guess quickly whether all of a file is cached
 * @file: the file
 *
 * Return: true if so.
 */
bool tip_host_all_cached(struct tip_file *file)
{
	struct address_space *mapping;
	bool all;

	rcu_read_lock();
	mapping = READ_ONCE(to_kfile(file)->mapping);
	/* A stale count costs only time. */
	all = mapping && data_race(mapping->nrpages) >= file->blocks;
	rcu_read_unlock();
	return all;
}

/**
 * tip_host_can_reach() - ask whether a file can be read although nobody has it open
 * @file: the file
 *
 * Return: true if its inode is cached, and needs no open file.
 */
bool tip_host_can_reach(struct tip_file *file)
{
	return to_kfile(file)->reachable && READ_ONCE(to_kfile(file)->mapping);
}
