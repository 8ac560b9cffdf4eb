/* SPDX-License-Identifier: GPL-2.0 */
/* Random numbers that are the same on every machine. */
#ifndef TESTS_CORE_RANDOM_H
#define TESTS_CORE_RANDOM_H

#include <linux/types.h>

static inline u32 random_below(u64 *state, u32 count)
{
	u64 mixed = *state += 0x9e3779b97f4a7c15ULL;

	mixed = (mixed ^ mixed >> 31) * 0xd6e8feb86659fd93ULL;
	mixed = (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93ULL;
	return (mixed >> 32) * count >> 32;
}

#endif
