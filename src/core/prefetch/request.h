/* SPDX-License-Identifier: GPL-2.0 */
/* Making one request: its own blocks, and the hinted neighbours that join it. */
#ifndef TIP_PREFETCH_REQUEST_H
#define TIP_PREFETCH_REQUEST_H

#include "bids.h"

bool tip_request_gather(const struct tip_walk_limits *limits, struct tip_bid *bid,
			struct tip_fetch *fetch);

static inline struct tip_bid tip_bid_for(struct tip_step *step, u32 block,
					 bool (*outbids)(const struct tip_bid *,
							 const struct tip_offer *))
{
	u64 distance = max_t(s64, tip_distance(step, block), 0);

	return (struct tip_bid) {
		.file = step->name->file,
		.index = block,
		.outbids = outbids,
		.step = step,
		.distance = distance,
		.start_distance = distance,
	};
}

#endif
