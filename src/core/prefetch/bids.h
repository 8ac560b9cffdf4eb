/* SPDX-License-Identifier: GPL-2.0 */
/* What the timings share: how much a stream may take, and when its bid beats an offer. */
#ifndef TIP_PREFETCH_BIDS_H
#define TIP_PREFETCH_BIDS_H

#include "prefetcher.h"

/* Two clusters. Below this, a request costs a fast device's driver more than its transfer. */
#define TIP_MIN_REQUEST		32
/* Four of those, so that some are in flight while one is read. */
#define TIP_MIN_DEPTH		128

/* A measured size moves by this much as the kernel charges memory in batches. */
#define TIP_SIZE_JITTER		72U

/*
 * Ejecting a block that is due in y, to fetch one that is due in d, frees its buffer
 * for only y - d accesses. Over a loop that means y / (y - d) times the fetches. A
 * ratio is the least y / d that a stream accepts, in percent. This one is Cao's rule.
 */
#define TIP_NO_HARM_RATIO	100
/* At most 7% more fetches. */
#define TIP_LATE_RATIO		1600

u32 tip_pool_allowance(const struct tip_pool *pool);
void tip_limit_requests(const struct tip_stream *stream, struct tip_walk_limits *limits);
bool tip_benefit_exceeds(const struct tip_bid *bid, const struct tip_offer *offer);
bool tip_request_outbids(const struct tip_bid *bid, const struct tip_offer *offer);
bool tip_neighbour_outbids(const struct tip_bid *bid, const struct tip_offer *offer);

static inline bool tip_is_own(const struct tip_bid *bid, const struct tip_offer *offer)
{
	return offer->step && tip_stream_of(offer->step) == tip_stream_of(bid->step);
}

static inline bool tip_is_further(const struct tip_bid *bid, const struct tip_offer *offer,
				  u32 ratio)
{
	return tip_distance(offer->step, offer->block) > (s64)(bid->distance * ratio / 100);
}

static inline u64 tip_disk_time(const struct tip_stream *stream)
{
	return stream->config.t_disk_ns ?: stream->device->times.disk;
}

#endif
