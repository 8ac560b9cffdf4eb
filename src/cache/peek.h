/* SPDX-License-Identifier: GPL-2.0 */
/* What can be learned of a read without locks. It may be stale; that costs only time. */
#ifndef TIP_CACHE_PEEK_H
#define TIP_CACHE_PEEK_H

#include <linux/backing-dev.h>
#include <linux/pagemap.h>

#include "cache.h"

/*
 * Under RCU: the folio at @index, or NULL. @before is the result for the index before,
 * if there was one. No reference is taken, so the folio may be anything by now, and
 * only the functions below may look at it.
 */
static __always_inline const struct folio *tip_peek_next(struct xa_state *xas, pgoff_t index,
							 const struct folio *before)
{
	void *entry;

	if (!before || !(index % XA_CHUNK_SIZE)) {
		xas_set(xas, index);
		entry = xas_load(xas);
		if (entry)
			xas_advance(xas, index);
	} else {
		/* A large folio fills a whole slot of a higher node, or has siblings in a leaf. */
		if (xas->xa_node && xas->xa_node->shift)
			return before;
		entry = xas_next(xas);
		if (xa_is_sibling(entry))
			return before;
	}
	return xa_is_value(entry) || xa_is_internal(entry) ? NULL : entry;
}

static inline bool tip_peek_ready(const struct folio *folio)
{
	return tip_folio_flags(folio) & BIT(PG_uptodate);
}

static inline bool tip_peek_elsewhere(const struct folio *folio, const struct tip_kpool *kpool)
{
	return !tip_folio_is_charged_to(folio, kpool->key.memcg);
}

/* These two make the flags of an access. */
static inline u32 tip_edges_of(u64 pos, u64 end)
{
	return (offset_in_page(pos) ? TIP_ACCESS_STARTS_INSIDE : 0) |
	       (offset_in_page(end) ? TIP_ACCESS_ENDS_INSIDE : 0);
}

static inline u32 tip_advice_of(const struct file *file)
{
	unsigned int window = READ_ONCE(file->f_ra.ra_pages);
	fmode_t mode = READ_ONCE(file->f_mode);
	u32 flags = mode & TIP_FMODE_NOREUSE ? TIP_ACCESS_ONCE : 0;

	if (mode & FMODE_RANDOM || !window)
		return flags | TIP_ACCESS_RANDOM;
	/* POSIX_FADV_SEQUENTIAL leaves no other trace. */
	if (window > file->f_mapping->host->i_sb->s_bdi->ra_pages)
		return flags | TIP_ACCESS_SEQUENTIAL;
	return flags;
}

/* Names the current task's read of @file up to @end, for when it is tried again. */
static inline u32 tip_retry_tag(const struct file *file, u64 end)
{
	return hash_64((unsigned long)file->f_mapping + (unsigned long)current->mm + end, 31) |
	       BIT(31);
}

static inline u32 *tip_retry_slot(struct tip_kpool *kpool, u32 tag)
{
	return &kpool->retries[tag % TIP_RETRY_SLOTS];
}

#endif
