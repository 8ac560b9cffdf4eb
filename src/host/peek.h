/* SPDX-License-Identifier: GPL-2.0 */
/* What can be learned of the page cache without locks. It may be stale; that costs only time. */
#ifndef TIP_HOST_PEEK_H
#define TIP_HOST_PEEK_H

#include <linux/pagemap.h>

#include "kfile.h"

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

enum tip_peeked {
	TIP_ABSENT,
	TIP_EVICTED,	/* by the kernel, which has left a shadow */
	TIP_CACHED,
};

static inline enum tip_peeked tip_peek_one(struct address_space *mapping, pgoff_t index)
{
	void *entry = xa_load(&mapping->i_pages, index);

	if (!entry)
		return TIP_ABSENT;
	return xa_is_value(entry) ? TIP_EVICTED : TIP_CACHED;
}

static inline bool tip_peek_ready(const struct folio *folio)
{
	return tip_folio_flags(folio) & BIT(PG_uptodate);
}

/* Under RCU. */
static inline bool tip_peek_in_flight(struct address_space *mapping, pgoff_t index)
{
	void *entry = xa_load(&mapping->i_pages, index);

	return entry && !xa_is_value(entry) && !tip_peek_ready(entry);
}

static inline bool tip_peek_elsewhere(const struct folio *folio, const struct tip_kfiles *kfiles)
{
	return !tip_folio_is_charged_to(folio, kfiles->memory.memcg);
}

#endif
