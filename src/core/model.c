// SPDX-License-Identifier: GPL-2.0
/* The system model. Numbers in brackets are those of the TIP paper's equations. */
#include "core.h"

/* Until the first samples arrive. */
#define ASSUMED_ROTATING_NS	10000000
#define ASSUMED_SOLID_NS	500000
#define ASSUMED_HIT_NS		1000
#define ASSUMED_DRIVER_NS	3000

#define FIRST_SAMPLES		4
#define MIN_READAHEAD		512
#define MAX_POLITE_WINDOW	32

void tip_device_init(struct tip_device *device, bool rotational, u32 max_request, u32 stripe)
{
	*device = (struct tip_device) {
		.times.disk = rotational ? ASSUMED_ROTATING_NS : ASSUMED_SOLID_NS,
		.times.hit = ASSUMED_HIT_NS,
		.times.driver = ASSUMED_DRIVER_NS,
		.max_request = max_request,
		.max_readahead = max3((u32)MIN_READAHEAD, 4 * stripe, 4 * max_request),
		.stripe = stripe,
		.rotational = rotational,
	};
}

/* A sample that was preempted or queued can be huge, so each has a bounded pull. */
void tip_sample(u64 *mean, u64 ns)
{
	ns = clamp_t(u64, ns, 1, min(4 * *mean + 8, TIP_MAX_TIME));
	*mean = max_t(u64, (7 * *mean + ns + 4) / 8, 1);
}

void tip_device_sample_disk(struct tip_device *device, u64 ns)
{
	u64 *mean = &device->times.disk;
	u32 n = device->disk_samples;

	ns = clamp_t(u64, ns, 1, TIP_MAX_TIME);
	if (n >= FIRST_SAMPLES) {
		tip_sample(mean, ns);
		return;
	}
	/* The first requests come in a burst, and some wait for others or for the processor. */
	if (!n || ns < *mean / 2)
		*mean = ns;
	else
		*mean = div_u64(*mean * n + min(ns, 2 * *mean), n + 1);
	device->disk_samples++;
}

/*
 * How many prefetches to keep at a device that others are reading from: as many
 * as it serves without making a request wait for much more than one other.
 */
u32 tip_polite_window(const struct tip_device *device, u32 window, u64 latency)
{
	if (latency > 2 * device->times.disk)
		return max(window, 3U) - 1;
	return min_t(u32, window + 1, MAX_POLITE_WINDOW);
}

/* (7) */
u64 tip_horizon(const struct tip_times *times, u64 t_cpu)
{
	u64 step = max_t(u64, t_cpu + times->hit + times->driver, 1);

	return div64_u64(times->disk + step - 1, step);
}

/* (17) */
u64 tip_static_horizon(const struct tip_times *times)
{
	return div64_u64(times->disk + times->hit - 1, times->hit);
}

/* (18) */
u64 tip_prefetch_benefit(const struct tip_times *times, u64 horizon, u32 x)
{
	u64 disk = times->disk << TIP_VALUE_SHIFT;

	if (!x)
		return disk;
	return x < horizon ? div64_u64(disk, (u64)x * (x + 1)) : 0;
}

/* (20) */
u64 tip_eject_cost(const struct tip_times *times, u64 horizon, u64 y)
{
	u64 driver = times->driver << TIP_VALUE_SHIFT;
	u64 disk = times->disk << TIP_VALUE_SHIFT;

	if (y <= 1)
		return driver + disk;
	if (y <= horizon)
		return driver + div64_u64(disk, y - 1);
	return div64_u64(driver, y - horizon);
}
