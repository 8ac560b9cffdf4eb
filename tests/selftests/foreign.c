// SPDX-License-Identifier: GPL-2.0
/* On a file system that the module does not know. */
#include "harness.h"

TEST(hints_are_counted_and_reads_are_the_kernels)
{
	int tip, fd;

	begin(0);
	fd = open_cold("other");
	tip = STREAM(.flags = TIP_CONFIG_NO_DETECT);
	EXPECT_EQ(0, hint_file(tip, fd));
	EXPECT_EQ(0, hint_name(tip, "other"));
	EXPECT_EQ(0, ADVISE(tip, .op = TIP_SET_PRIORITY, .fd = fd, .priority = 1));
	EXPECT_TRUE(eventually(stats_of(tip).uncacheable_files == 2));
	EXPECT_EQ(0, cached(fd));
	EXPECT_TRUE(read_blocks(fd, 0, 1) && eventually(cached(fd) > 1));
	EXPECT_EQ(0, pool_of(tip).accesses);
}

TEST_HARNESS_MAIN
