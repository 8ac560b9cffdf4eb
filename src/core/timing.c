// SPDX-License-Identifier: GPL-2.0
/* Prefetch timings: how far ahead to fetch, and what a buffer for that is worth. */
#include "core.h"

#define MIN_DEPTH		128
#define MAX_DEPTH		65536U
#define MIN_REQUEST		32
#define MAX_DUE			64
#define MIN_ROUND		16
#define CALM_ROUNDS		8
/* With this many service times of queueing, a device has no parallelism to spare. */
#define SATURATION		32
#define ROTATING_SATURATION	512
#define ROTATING_GROWTH		4
/* This percentage of what a device serves at once keeps it busy. Seeks vary more. */
#define HEADROOM		125
#define ROTATING_HEADROOM	300
#define DEFAULT_BATCH		16

/*
 * Ejecting a block that is due in y, to fetch one that is due in d, frees its
 * buffer for only y - d accesses. Over a loop that means y / (y - d) times the
 * fetches. These are the least y / d that a stream accepts, in percent.
 */
#define NO_HARM_RATIO		100
#define LATE_RATIO		1600
#define EARLY_RATIO		300
#define NEIGHBOUR_RATIO		1600
#define ROTATING_NEIGHBOUR_RATIO	125

static struct tip_stream *bidder(const struct tip_bid *bid)
{
	return bid->step->name->stream;
}

static bool is_own(const struct tip_bid *bid, const struct tip_offer *offer)
{
	return offer->step && offer->step->name->stream == bidder(bid);
}

static bool is_further(const struct tip_bid *bid, const struct tip_offer *offer, u32 ratio)
{
	return tip_distance(offer->step, offer->block) > (s64)(bid->distance * ratio / 100);
}

static bool benefit_exceeds(const struct tip_bid *bid, const struct tip_offer *offer, u64 t_disk)
{
	const struct tip_stream *stream = bidder(bid);
	struct tip_times times = { .disk = t_disk };
	u32 x = min_t(u64, stream->prefetcher.outstanding, bid->distance);
	u64 benefit = tip_prefetch_benefit(&times, U64_MAX, x) * tip_stream_rate(stream);

	return offer->value < benefit + TIP_FLOOR_HINTED;
}

static u64 disk_time(const struct tip_stream *stream)
{
	return stream->config.t_disk_ns ?: stream->device->times.disk;
}

/* The rest of a request bids as if it were nearer than its start, so that it is not cut short. */
bool tip_request_outbids(const struct tip_bid *bid, const struct tip_offer *offer)
{
	struct tip_bid nearer = *bid;

	if (bid->distance != bid->start_distance) {
		if (is_own(bid, offer) && !is_further(bid, offer, NO_HARM_RATIO))
			return false;
		nearer.distance = bid->start_distance * 3 / 4;
	}
	return bidder(bid)->timing->outbids(&nearer, offer);
}

/* A neighbour joins a request if it would not be ejected were it here (section 5.4). */
bool tip_neighbour_outbids(const struct tip_bid *bid, const struct tip_offer *offer)
{
	u32 ratio = bid->file->device->rotational ? ROTATING_NEIGHBOUR_RATIO : NEIGHBOUR_RATIO;

	/* Ejecting an earlier neighbour wastes its transfer too. */
	if (is_own(bid, offer))
		return is_further(bid, offer, offer->buf->prefetched ? 2 * ratio : ratio);
	return tip_hint_value(bid->step, bid->index) > offer->value;
}

static void limit_requests(const struct tip_stream *stream, struct tip_walk_limits *limits)
{
	u32 request = MIN_REQUEST;

	while (request * 8 <= min_t(u64, limits->depth, stream->pool->limit / 8))
		request *= 2;
	if (stream->device)
		request = min(request, stream->device->max_request);
	limits->request = clamp(stream->pool->limit / 8, 1U, request);
	limits->cluster = !(stream->config.flags & TIP_CONFIG_NO_CLUSTER);
}

/* adaptive */

static u64 adaptive_depth(const struct tip_stream *stream)
{
	u32 depth = stream->prefetcher.depth;

	/* A rotating disk seeks less the more it has to sort. */
	if (!stream->prefetcher.t_access && stream->device && stream->device->rotational)
		depth *= ROTATING_GROWTH;
	/* Reads that recur only roughly must not be fetched far ahead. */
	if (tip_is_history(stream))
		depth = min(depth, stream->matcher.streak / 4 + 1);
	return min(tip_pool_allowance(stream->pool), depth);
}

/* The device is behind, and the program computes enough for an early fetch to overlap. */
static bool should_be_early(const struct tip_stream *stream)
{
	const struct tip_prefetcher *prefetcher = &stream->prefetcher;

	return prefetcher->t_stall && 2 * prefetcher->t_access > prefetcher->t_stall &&
	       prefetcher->t_access > 8 * stream->device->times.driver;
}

/* The prefetched blocks that keep the device busy. Small scattered ones gain from any queue. */
static u32 enough_blocks(const struct tip_stream *stream)
{
	const struct tip_prefetcher *prefetcher = &stream->prefetcher;
	const struct tip_device *device = stream->device;
	u32 headroom = device->rotational ? ROTATING_HEADROOM : HEADROOM;
	u64 t_block = prefetcher->t_access + prefetcher->t_stall;

	if (should_be_early(stream))
		return U32_MAX;
	/* Disks that read in order need a stripe, and half as much again to even each other out. */
	if (device->rotational && device->stripe && prefetcher->contiguity > TIP_RATE_ONE * 3 / 4)
		return device->stripe + (device->stripe - min_t(u32, device->stripe, TIP_CLUSTER)) / 2;
	if (prefetcher->request_size < TIP_CLUSTER || !t_block)
		return U32_MAX;
	/* Little's law. */
	return clamp_t(u64, div64_u64(headroom * disk_time(stream), 100 * t_block),
		       2 * prefetcher->request_size, U32_MAX);
}

static bool adaptive_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	limits->depth = adaptive_depth(stream);
	limits->min_due = min_t(u64, limits->depth / 8, MAX_DUE);
	limit_requests(stream, limits);
	if (stream->device && tip_pool_resident(stream->pool) >= stream->pool->size / 8 * 7)
		limits->enough = enough_blocks(stream);
	if (limits->enough < 2 * MIN_REQUEST)
		limits->request = min_t(u32, limits->request, TIP_CLUSTER);
	return true;
}

/* When the device is the bottleneck, a fetch costs its share of the stalls too. */
static u64 adaptive_horizon(const struct tip_stream *stream, struct tip_times *times)
{
	tip_stream_times(stream, times);
	times->driver = min(times->driver + stream->prefetcher.t_stall, TIP_MAX_TIME);
	return adaptive_depth(stream);
}

/*
 * Fetching earlier costs extra fetches, and gains the computation that it
 * overlaps. That pays only if the device is behind, and the program computes.
 */
static bool adaptive_outbids(const struct tip_bid *bid, const struct tip_offer *offer)
{
	const struct tip_stream *stream = bidder(bid);

	if (!is_own(bid, offer))
		return benefit_exceeds(bid, offer, max(disk_time(stream), stream->prefetcher.latency));
	/* A neighbour has been paid for, so only a need that is at hand may waste it. */
	if (offer->buf->prefetched && !stream->device->rotational && bid->distance > MIN_REQUEST)
		return false;
	return is_further(bid, offer, should_be_early(stream) ? EARLY_RATIO : LATE_RATIO);
}

static void adapt_depth(struct tip_stream *stream, u64 duration)
{
	struct tip_prefetcher *prefetcher = &stream->prefetcher;
	u64 depth = adaptive_depth(stream), needed;
	struct tip_round *round = &prefetcher->round;
	struct tip_device *device = stream->device;
	struct tip_times times;

	tip_stream_times(stream, &times);
	/* Twice the horizon, as service times vary; more where one member lags. */
	times.disk = max(times.disk, min(device->worst_wait, SATURATION * times.disk));
	needed = 2 * tip_horizon(&times, prefetcher->t_access -
				 min(prefetcher->t_access, times.hit + times.driver));
	tip_stream_times(stream, &times);

	if (round->lost) {
		depth /= 2;
	} else if (round->late) {
		prefetcher->latency = duration;
		if (device->rotational && duration < ROTATING_SATURATION * times.disk)
			depth *= ROTATING_GROWTH;
		else if (duration < SATURATION * times.disk || device->has_idle_member)
			depth *= 2;
		else if (depth < needed)
			depth = min(2 * depth, needed);
	} else if (round->calm >= CALM_ROUNDS && depth > needed) {
		depth -= depth / 8;
	}
	/* Only the loss of prefetched blocks takes it below the usual least. */
	prefetcher->depth = clamp_t(u64, depth, round->lost ? TIP_CLUSTER :
				    min_t(u32, prefetcher->depth, MIN_DEPTH), MAX_DEPTH);
}

static void blend(u64 *mean, u64 sample)
{
	*mean = *mean ? (3 * *mean + sample) / 4 : sample;
}

static void end_round(struct tip_stream *stream, u64 now)
{
	struct tip_prefetcher *prefetcher = &stream->prefetcher;
	struct tip_round *round = &prefetcher->round;
	u64 duration = min(now - round->start_time, TIP_MAX_TIME);
	u64 stall = min(round->stall, duration);
	u64 read = stream->stats.consumed - round->start;

	prefetcher->depth = max_t(u32, adaptive_depth(stream), prefetcher->depth);
	blend(&prefetcher->t_access, div64_u64(duration - stall, max_t(u64, read, 1)) + 1);
	if (!round->used)
		return;
	blend(&prefetcher->t_stall, div_u64(round->late ? stall : 0, round->used));
	round->calm = round->late ? 0 : round->calm + 1;
	adapt_depth(stream, duration);
}

/* Call when a hinted read begins. */
void tip_round_check(struct tip_stream *stream, u64 now)
{
	struct tip_round *round = &stream->prefetcher.round;
	u64 position = stream->matcher.position;

	if (position < round->end)
		return;
	if (round->end)
		end_round(stream, now);
	*round = (struct tip_round) {
		.start_time = now,
		.start = stream->stats.consumed,
		.end = clamp(tip_frontier(stream), position + MIN_ROUND,
			     position + MIN_ROUND + stream->prefetcher.depth),
		.calm = round->calm,
	};
}

/* horizon: the TIP paper as it stands */

static u64 static_horizon(const struct tip_stream *stream, struct tip_times *times)
{
	tip_stream_times(stream, times);
	return (stream->config.horizon_bytes >> TIP_BLOCK_SHIFT) ?: tip_static_horizon(times);
}

static bool horizon_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	struct tip_times times;

	limits->depth = stream->device ? static_horizon(stream, &times) : MIN_DEPTH;
	limits->depth = min_t(u64, tip_pool_allowance(stream->pool), limits->depth);
	limit_requests(stream, limits);
	/* Merged requests would carry it past the horizon. */
	limits->request = clamp_t(u64, max_t(u64, limits->depth / 4, stream->prefetcher.read_size), 1,
				  limits->request);
	return true;
}

static bool horizon_outbids(const struct tip_bid *bid, const struct tip_offer *offer)
{
	if (is_own(bid, offer) && !is_further(bid, offer, NO_HARM_RATIO))
		return false;
	return benefit_exceeds(bid, offer, disk_time(bidder(bid)));
}

/* early and late: one batch at a time, under Cao's rules and fair replacement */

static bool does_no_harm(const struct tip_bid *bid, const struct tip_offer *offer)
{
	/* Two streams could otherwise take each other's for ever, with nobody reading. */
	if (offer->buf->prefetched)
		return false;
	if (is_own(bid, offer))
		return is_further(bid, offer, NO_HARM_RATIO);
	return bidder(bid)->pool->allocator->owns_all ||
	       benefit_exceeds(bid, offer, disk_time(bidder(bid)));
}

static bool early_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	limits->depth = TIP_MAX_BUFFERS;
	limits->batch = stream->config.batch ?: DEFAULT_BATCH;
	limits->request = stream->prefetcher.read_size ?: 1;
	return !stream->prefetcher.watching;
}

/* As many blocks as the program reads while one request is served. */
static u64 late_horizon(const struct tip_stream *stream, struct tip_times *times)
{
	u64 t_access;

	tip_stream_times(stream, times);
	t_access = max(stream->prefetcher.t_access, times->hit);
	return min_t(u64, div64_u64(times->disk + t_access - 1, t_access), TIP_MAX_BUFFERS);
}

static bool late_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	struct tip_times times;

	limits->depth = stream->device ? late_horizon(stream, &times) : 1;
	limits->batch = 1;
	limits->request = stream->prefetcher.read_size ?: 1;
	return !stream->prefetcher.watching;
}

/* none: hints decide replacement alone, so every ejection ends in a demand miss */

static bool none_limits(struct tip_stream *stream, struct tip_walk_limits *limits)
{
	return false;
}

static u64 none_horizon(const struct tip_stream *stream, struct tip_times *times)
{
	tip_stream_times(stream, times);
	times->driver = min(times->driver + div_u64(times->disk, stream->prefetcher.read_size ?: 1),
			    TIP_MAX_TIME);
	return 0;
}

static const struct tip_timing timings[] = {
	[TIP_TIMING_ADAPTIVE] = { adaptive_limits, adaptive_outbids, adaptive_horizon },
	[TIP_TIMING_HORIZON] = { horizon_limits, horizon_outbids, static_horizon },
	[TIP_TIMING_EARLY] = { early_limits, does_no_harm, late_horizon },
	[TIP_TIMING_LATE] = { late_limits, does_no_harm, late_horizon },
	[TIP_TIMING_NONE] = { none_limits, does_no_harm, none_horizon },
};

/* How far the prefetcher may fall behind the reader without letting the device idle. */
u32 tip_stream_max_untold(const struct tip_stream *stream)
{
	u32 outstanding = stream->prefetcher.outstanding;

	if (stream->config.timing != TIP_TIMING_ADAPTIVE)
		return 0;
	return min_t(u64, outstanding ?: U32_MAX, adaptive_depth(stream)) / 8;
}

const struct tip_timing *tip_timing_get(enum tip_timing_id id)
{
	return &timings[id];
}
