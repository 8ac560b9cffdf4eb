// SPDX-License-Identifier: GPL-2.0
/*
 * LRU-SP, the allocator of ACFS: one list of all buffers in order of use, whose
 * oldest entry names the stream that must give one up.
 */
#include "auction.h"

static bool lru_sp_offer(struct tip_pool *pool, u32 wanted, struct tip_offer *offer)
{
	struct tip_ownership *ownership;

	if (!list_empty(&pool->ripe_orphans)) {
		struct tip_buf *buf = list_first_entry(&pool->ripe_orphans, struct tip_buf, link);

		*offer = (struct tip_offer) { buf, buf->index, TIP_WORTHLESS };
		return true;
	}
	/* A buffer whose ownership found no memory is not in the list, and must not stay. */
	if (tip_pool_resident(pool) > pool->owners.ownerships.count + pool->nr_orphans)
		return tip_cost_benefit.offer(pool, wanted, offer);

	list_for_each_entry(ownership, &pool->owners.by_use, use_link) {
		if (ownership->buf->tracker == TIP_BY_READER)
			continue;
		offer->spared = NULL;
		tip_offer_at_hint_value(offer, ownership->buf, TIP_FLOOR_LARGE);
		tip_owner_substitute(pool, offer, true);
		return true;
	}
	return false;
}

static void lru_sp_swap(struct tip_pool *pool, struct tip_buf *spared, struct tip_buf *victim)
{
	list_swap(&tip_ownership_of(pool, spared)->use_link,
		  &tip_ownership_of(pool, victim)->use_link);
}

const struct tip_allocator tip_lru_sp = {
	.id = TIP_ALLOCATOR_LRU_SP,
	.owns_all = true,
	.offer = lru_sp_offer,
	.exchange = lru_sp_swap,
};
