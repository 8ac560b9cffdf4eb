// SPDX-License-Identifier: GPL-2.0
/*
 * Uncached reads (RWF_DONTCACHE). The kernel drops the folios that it brought in for
 * such a read, and keeps those that were cached before. What was fetched ahead for the
 * read is of the first kind, so it is marked as the kernel's readahead would have.
 */
#include <linux/pagemap.h>

#include "visit.h"

static bool has_unread(struct tip_kfile *kfile, u32 first, u32 end)
{
	return tip_pool_has_unread(tip_kpool_of(kfile)->pool, &kfile->file, first, end);
}

static bool was_fetched_ahead(struct tip_kfile *kfile, u32 block)
{
	return kfile->half_read == block + 1 || has_unread(kfile, block, block + 1);
}

/* The kernel counts dirty folios that have the mark, so only a clean one may be given it. */
static void mark(struct folio *folio)
{
	if (!folio_test_uptodate(folio)) {
		tip_folio_drop_behind(folio);
	} else if (folio_trylock(folio)) {
		if (!folio_test_dirty(folio) && !folio_test_writeback(folio))
			tip_folio_drop_behind(folio);
		folio_unlock(folio);
	}
}

/*
 * Under the pool's lock, before the core hears of the read of the bytes from @pos to
 * @end. A folio goes whole, so only the read that finishes it marks it.
 */
void tip_uncached_mark(struct tip_kfile *kfile, struct address_space *mapping, u64 pos, u64 end)
{
	u32 first = pos >> PAGE_SHIFT, block;
	u32 stop = end < i_size_read(mapping->host) ? end >> PAGE_SHIFT :
						      DIV_ROUND_UP(end, PAGE_SIZE);
	bool ends_inside = (u64)stop << PAGE_SHIFT < end && was_fetched_ahead(kfile, stop);

	for (block = first; block < stop; block++) {
		struct folio *folio = was_fetched_ahead(kfile, block) ?
				      tip_get_folio(mapping, block) : NULL;

		if (!folio)
			continue;
		block = folio_next_index(folio) - 1;
		if (!has_unread(kfile, folio->index, first) && !has_unread(kfile, stop, block + 1))
			mark(folio);
		folio_put(folio);
	}
	kfile->half_read = ends_inside ? stop + 1 : 0;
}
