/* SPDX-License-Identifier: GPL-2.0 */
/* The system model: measured times, and the TIP paper's equations by number. */
#ifndef TIP_CORE_MODEL_H
#define TIP_CORE_MODEL_H

#include <linux/types.h>

/*
 * A value is the change in I/O service time for each buffer and access, in
 * nanoseconds shifted by TIP_VALUE_SHIFT, times an access rate in TIP_RATE_ONE.
 */
#define TIP_VALUE_SHIFT		16
#define TIP_RATE_SHIFT		10
#define TIP_RATE_ONE		(1U << TIP_RATE_SHIFT)
#define TIP_MAX_TIME		60000000000ULL

/* Where no estimator has seen any gain, these break the tie. */
enum {
	TIP_WORTHLESS,
	TIP_FLOOR_LARGE,
	TIP_FLOOR_SMALL,
	TIP_FLOOR_GUESSED,
	TIP_FLOOR_HINTED,
};

/* Nanoseconds: for one request, and for one block each. */
struct tip_times {
	u64 disk;
	u64 hit;
	u64 driver;
};

struct tip_device {
	struct tip_times times;
	u32 disk_samples;
	u32 max_request;	/* blocks */
	u32 max_readahead;	/* blocks that keep every member busy */
	u32 stripe;		/* blocks in one turn over its members, or 0 */
	bool rotational;
	/* Known only for a tipstripe device. */
	bool has_idle_member;
	u64 worst_wait;
};

void tip_device_init(struct tip_device *device, bool rotational, u32 max_request, u32 stripe);
void tip_device_sample_disk(struct tip_device *device, u64 ns);
void tip_sample(u64 *mean, u64 ns);
u32 tip_polite_window(const struct tip_device *device, u32 window, u64 latency);

u64 tip_horizon(const struct tip_times *times, u64 t_cpu);
u64 tip_static_horizon(const struct tip_times *times);
u64 tip_prefetch_benefit(const struct tip_times *times, u64 horizon, u32 x);
u64 tip_eject_cost(const struct tip_times *times, u64 horizon, u64 y);

#endif
