// SPDX-License-Identifier: GPL-2.0
/* The papers' own timings: how far ahead to fetch, and what a buffer for that is worth. */
#include "bids.h"

/* ACFS's. */
#define DEFAULT_BATCH		16

/* horizon: the TIP paper as it stands */

static u64 static_horizon(const struct tip_stream *stream, struct tip_times *times)
{
	tip_stream_times(stream, times);
	return (stream->config.horizon_bytes >> TIP_BLOCK_SHIFT) ?: tip_static_horizon(times);
}

static bool horizon_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	struct tip_times times;

	limits->depth = stream->device ? static_horizon(stream, &times) : TIP_MIN_DEPTH;
	limits->depth = min_t(u64, tip_pool_allowance(stream->pool), limits->depth);
	tip_limit_requests(stream, limits);
	/* Merged requests would carry it past the horizon. */
	limits->request = clamp_t(u64, max_t(u64, limits->depth / 4, stream->prefetcher->read_size),
				  1,
				  limits->request);
	return true;
}

static bool horizon_outbids(const struct tip_bid *bid, const struct tip_offer *offer)
{
	if (tip_is_own(bid, offer) && !tip_is_further(bid, offer, TIP_NO_HARM_RATIO))
		return false;
	return tip_benefit_exceeds(bid, offer);
}

/* early and late: one batch at a time, under Cao's rules and fair replacement */

static bool does_no_harm(const struct tip_bid *bid, const struct tip_offer *offer)
{
	/* Two streams could otherwise take each other's for ever, with nobody reading. */
	if (offer->buf->prefetched)
		return false;
	if (tip_is_own(bid, offer))
		return tip_is_further(bid, offer, TIP_NO_HARM_RATIO);
	return tip_stream_of(bid->step)->pool->allocator->owns_all ||
	       tip_benefit_exceeds(bid, offer);
}

static bool early_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	limits->depth = TIP_MAX_BUFFERS;
	limits->batch = stream->config.batch ?: DEFAULT_BATCH;
	limits->request = stream->prefetcher->read_size ?: 1;
	return !stream->prefetcher->watching;
}

/* As many blocks as the program reads while one request is served. */
static u64 late_horizon(const struct tip_stream *stream, struct tip_times *times)
{
	u64 t_access;

	tip_stream_times(stream, times);
	t_access = max(stream->prefetcher->t_access, times->hit);
	return min_t(u64, div64_u64(times->disk + t_access - 1, t_access), TIP_MAX_BUFFERS);
}

static bool late_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	struct tip_times times;

	limits->depth = stream->device ? late_horizon(stream, &times) : 1;
	limits->batch = 1;
	limits->request = stream->prefetcher->read_size ?: 1;
	return !stream->prefetcher->watching;
}

/* none: hints decide replacement alone, so every ejection ends in a demand miss */

static bool none_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	return false;
}

static u64 none_horizon(const struct tip_stream *stream, struct tip_times *times)
{
	tip_stream_times(stream, times);
	times->driver = min(times->driver +
			    div_u64(times->disk, stream->prefetcher->read_size ?: 1),
			    TIP_MAX_TIME);
	return 0;
}

static const struct tip_timing timings[] = {
	[TIP_TIMING_HORIZON] = { horizon_limits, horizon_outbids, static_horizon },
	[TIP_TIMING_EARLY] = { early_limits, does_no_harm, late_horizon },
	[TIP_TIMING_LATE] = { late_limits, does_no_harm, late_horizon },
	[TIP_TIMING_NONE] = { none_limits, does_no_harm, none_horizon },
};

/**
 * tip_timing_get() - find a timing
 * @id: which has been checked
 *
 * Return: its operations.
 */
const struct tip_timing *tip_timing_get(enum tip_timing_id id)
{
	return id == TIP_TIMING_ADAPTIVE ? &tip_adaptive_timing : &timings[id];
}
