/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeping the books right when reclaim, truncation or drop_caches takes a folio.
 * The tracepoint fires with interrupts off, so it only notes the range. Whoever
 * next takes the pool's lock checks that range against the page cache. If the
 * notes overflow, every buffer is checked.
 */
#ifndef TIP_STATE_LOSSES_H
#define TIP_STATE_LOSSES_H

#include "core/core.h"
#include "host/kfile.h"

/* Reclaim takes 32 folios at a time, and the upkeep is woken at half of this. */
#define TIP_LOSS_EVENTS		64

/* Folios that left the page cache without our asking, noted in atomic context. */
struct tip_losses {
	spinlock_t lock;	/* for all the fields; interrupts off */
	struct tip_loss {
		struct tip_kfile_key key;
		u32 first, end;
	} events[TIP_LOSS_EVENTS];
	u32 count;
	bool overflowed;
	bool reclaimed;
};

bool tip_losses_note(struct tip_losses *losses, const struct tip_kfile *kfile, u32 first, u32 end);
u32 tip_losses_collect(struct tip_losses *losses, struct tip_kfiles *kfiles, struct tip_pool *pool,
		       bool *reclaimed);
u32 tip_losses_audit(struct tip_losses *losses, struct tip_pool *pool, bool unread_too);

#endif
