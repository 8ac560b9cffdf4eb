// SPDX-License-Identifier: GPL-2.0
/* The devices that simdisk can be. */
#include <linux/sizes.h>

#include "simdisk.h"

static const struct sim_profile profiles[] = {
	{
		/* 5,400 rpm, and ten tracks to a cylinder. */
		.name = "disk", .rotational = true, .tags = 2,
		.params = {
			.overhead_ns = 700000, .bus_rate = 10000, .slots = 1,
			.rotation_ns = 11111111, .media_rate = 5000,
			.cylinders = 2048, .cylinder_bytes = 555555,
			.seek_a_ns = 2000000, .seek_b_ns = 300000,
			.seek_c_ns = 5680000, .seek_d_ns = 6100, .seek_e = 600,
			.cache_bytes = SZ_256K, .cache_segments = 2,
		},
	}, {
		/* The Cheetah of Shriver et al., on their slow bus. */
		.name = "shriver", .rotational = true, .tags = 2,
		.params = {
			.overhead_ns = 1200000, .bus_rate = 9523, .slots = 1,
			.rotation_ns = 6000000, .media_rate = 18432,
			.cylinders = 6526, .cylinder_bytes = 658131,
			.seek_a_ns = 2000, .seek_b_ns = 173000,
			.seek_c_ns = 3597000, .seek_d_ns = 2000, .seek_e = 801,
			.cache_bytes = SZ_512K, .cache_segments = 3, .min_read_ahead = SZ_32K,
		},
	}, {
		.name = "flat", .rotational = true, .tags = 2,
		.params = { .overhead_ns = 15000000, .slots = 1 },
	}, {
		.name = "cloud", .tags = 256,
		.params = { .overhead_ns = 1000000, .bus_rate = 500000, .slots = 32 },
	}, {
		.name = "nvme", .tags = 1023,
		.params = { .overhead_ns = 80000, .bus_rate = 3000000, .slots = 128 },
	}, {
		/* 80 us and 7 GB/s, five times slower: so is a virtual processor than a real one. */
		.name = "nvme-scaled", .tags = 1023,
		.params = { .overhead_ns = 400000, .bus_rate = 1400000, .slots = 128 },
	},
};

const struct sim_profile *sim_find_profile(const char *name)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(profiles); i++)
		if (!strcmp(profiles[i].name, name))
			return &profiles[i];
	return NULL;
}
