// SPDX-License-Identifier: GPL-2.0
/* Putting folios in the page cache, and asking the file system to fill them. */
#include <linux/backing-dev.h>
#include <linux/fadvise.h>
#include <linux/pagemap.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>

#include "host/kfile.h"
#include "submit.h"

#define HUGE_ORDER		get_order(SZ_2M)

/* Whether page_cache_ra_unbounded() takes invalidate_lock. The self-check finds out. */
bool tip_readahead_locks_itself __ro_after_init;

/**
 * tip_current_is_congested() - ask whether the current task's I/O cgroup is congested
 * @host: any inode
 *
 * blk_cgroup_congested() is not exported, but readahead asks it before it sizes a window. This
 * window lies past the end of the file, in a mapping without folios: nothing is read.
 *
 * Return: true if it is.
 */
bool tip_current_is_congested(struct inode *host)
{
	struct address_space nowhere = { .host = host };
	struct file_ra_state state = { .ra_pages = 1 };
	DEFINE_READAHEAD(control, NULL, &state, &nowhere, (MAX_LFS_FILESIZE >> PAGE_SHIFT) + 1);

	page_cache_sync_ra(&control, INT_MAX);
	return !state.size;
}

/**
 * tip_read_exactly() - start reading a range into small folios
 * @control: says where it begins
 * @count: how many blocks
 *
 * The lock keeps a hole that is being punched from being filled with the old data.
 */
void tip_read_exactly(struct readahead_control *control, u32 count)
{
	if (!tip_readahead_locks_itself)
		filemap_invalidate_lock_shared(control->mapping);
	page_cache_ra_unbounded(control, count, 0);
	if (!tip_readahead_locks_itself)
		filemap_invalidate_unlock_shared(control->mapping);
}

/* WILLNEED fetches exactly its range, up to io_pages, and finds overlayfs's real file. */
static void read_by_file(struct file *file, struct address_space *mapping, u32 first, u32 count)
{
	u32 most = max(mapping->host->i_sb->s_bdi->io_pages, 1UL);
	u32 done, part;

	for (done = 0; done < count; done += part) {
		part = min(count - done, most);
		vfs_fadvise(file, (loff_t)(first + done) << PAGE_SHIFT, (loff_t)part << PAGE_SHIFT,
			    POSIX_FADV_WILLNEED);
	}
}

static void read_small_folios(struct file *file, struct address_space *mapping, u32 first, u32 end,
			      bool guess)
{
	struct file_ra_state state = { .async_size = guess ? end - first : 0 };
	DEFINE_READAHEAD(control, file, &state, mapping, first);

	if (end <= first)
		return;
	/* A guess has the file that the kernel's own readahead would have. */
	if (file && !guess)
		read_by_file(file, mapping, first, end - first);
	else
		tip_read_exactly(&control, end - first);
}

/* As filemap_create_folio() does, but without waiting. False if it could not be added. */
static bool read_large_folio(struct address_space *mapping, u32 index, u32 order)
{
	gfp_t gfp = readahead_gfp_mask(mapping);
	/* Reclaim must not wait for the folios that are held back in the plug. */
	unsigned int flags = memalloc_nofs_save();
	struct folio *folio = tip_alloc_folio(gfp, order);
	bool added = false;

	if (folio) {
		filemap_invalidate_lock_shared(mapping);
		added = !filemap_add_folio(mapping, folio, index, gfp);
		if (added)
			mapping->a_ops->read_folio(NULL, folio);
		filemap_invalidate_unlock_shared(mapping);
		folio_put(folio);
	}
	memalloc_nofs_restore(flags);
	return added;
}

static bool has_any(struct address_space *mapping, u32 index, u32 order)
{
	return filemap_range_has_page(mapping, (loff_t)index << PAGE_SHIFT,
				      ((loff_t)(index + BIT(order)) << PAGE_SHIFT) - 1);
}

/* The kernel's exact readahead makes only the smallest folios. */
static void read_large_folios(struct address_space *mapping, u32 index, u32 end)
{
	struct blk_plug plug;
	u32 order, done = index;

	blk_start_plug(&plug);
	for (; index < end; index += BIT(order)) {
		order = min_t(u32, ilog2(end - index), __ffs(index | BIT(TIP_LARGEST_ORDER)));
		/* A reader may have got there first. */
		while (order >= TIP_SMALLEST_ORDER && has_any(mapping, index, order))
			order--;
		if (order < TIP_SMALLEST_ORDER || !tip_takes_order(mapping, order))
			continue;
		read_small_folios(NULL, mapping, done, index, false);
		done = read_large_folio(mapping, index, order) ? index + BIT(order) : index;
	}
	read_small_folios(NULL, mapping, done, end, false);
	blk_finish_plug(&plug);
}

/* Smaller folios would keep a program that has asked for huge pages from getting them. */
static void read_huge_folios(struct address_space *mapping, u32 first, u32 end, u64 blocks)
{
	u64 index;

	for (index = ALIGN_DOWN(first, BIT(HUGE_ORDER)); index < end; index += BIT(HUGE_ORDER))
		if (index + BIT(HUGE_ORDER) <= blocks && !has_any(mapping, index, HUGE_ORDER))
			read_large_folio(mapping, index, HUGE_ORDER);
}

/**
 * tip_submit_read() - start reading a range, in the folios that suit it
 * @file: open; NULL only where tip_reads_without_file() allows it
 * @mapping: a file's
 * @first: the first block
 * @count: how many blocks
 * @flags: from &enum tip_submit_flags
 */
void tip_submit_read(struct file *file, struct address_space *mapping, u32 first, u32 count,
		     unsigned int flags)
{
	u64 blocks = DIV_ROUND_UP_ULL(i_size_read(mapping->host), PAGE_SIZE);
	u32 end = min_t(u64, first + count, blocks);
	bool large = tip_can_read_large(mapping);

	if (large && !(flags & TIP_SUBMIT_GUESS) && tip_takes_order(mapping, HUGE_ORDER) &&
	    first < end && tip_is_mapped_with(mapping, first, end - 1, VM_HUGEPAGE))
		read_huge_folios(mapping, first, end, blocks);
	if (large && flags & TIP_SUBMIT_LARGE)
		read_large_folios(mapping, first, end);
	else
		read_small_folios(file, mapping, first, end, flags & TIP_SUBMIT_GUESS);
}
