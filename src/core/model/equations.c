// SPDX-License-Identifier: GPL-2.0
/* The system model. Numbers in brackets are those of the TIP paper's equations. */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "core/model.h"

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
