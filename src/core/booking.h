/* SPDX-License-Identifier: GPL-2.0 */
/* Booking the blocks of a read, and crediting the estimators that kept them. */
#ifndef TIP_BOOKING_H
#define TIP_BOOKING_H

#include "core/value/auction.h"

/* A stretch of an access that is all hinted, or all not. */
struct stretch {
	struct tip_pool *pool;
	struct tip_access *access;
	struct tip_stream *stream;
	u64 saving;			/* what having one of its blocks is worth */
	enum tip_queue_id queue;	/* TIP_QUEUE_NONE if hinted */
	bool unmappable;
	bool missed;
	bool used_guess;
};

void tip_use_blocks(struct stretch *stretch, u32 first, u32 count);

#endif
