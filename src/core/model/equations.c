// SPDX-License-Identifier: GPL-2.0
/* The system model. Numbers in brackets are those of the TIP paper's equations. */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "core/model.h"

/**
 * tip_horizon() - equation 7: the prefetch horizon
 * @times: the model's
 * @t_cpu: the program's time for each
 *
 * Return: blocks.
 */
u64 tip_horizon(const struct tip_times *times, u64 t_cpu)
{
	u64 step = max_t(u64, t_cpu + times->hit + times->driver, 1);

	return div64_u64(times->disk + step - 1, step);
}

/**
 * tip_static_horizon() - equation 17: the horizon of a program that does not compute
 * @times: the model's
 *
 * Return: blocks.
 */
u64 tip_static_horizon(const struct tip_times *times)
{
	return div64_u64(times->disk + times->hit - 1, times->hit);
}

/**
 * tip_prefetch_benefit() - equation 18: the gain from one more buffer for prefetching
 * @times: the model's
 * @horizon: in blocks
 * @x: the buffers so far
 *
 * Return: a value, before the access rate.
 */
u64 tip_prefetch_benefit(const struct tip_times *times, u64 horizon, u32 x)
{
	u64 disk = times->disk << TIP_VALUE_SHIFT;

	if (!x)
		return disk;
	return x < horizon ? div64_u64(disk, (u64)x * (x + 1)) : 0;
}

/**
 * tip_eject_cost() - equation 20: the cost of ejecting a hinted block
 * @times: the model's
 * @horizon: in blocks
 * @y: the accesses until it is read
 *
 * Return: a value, before the access rate.
 */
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
