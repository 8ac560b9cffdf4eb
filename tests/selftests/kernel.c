// SPDX-License-Identifier: GPL-2.0
/* What the module assumes of the kernel, where a change would still compile. */
#include "harness.h"

/* To zero part of a block, punching reads it, and holds invalidate_lock meanwhile. */
TEST(miss_waits_for_a_hole_that_is_being_punched)
{
	pid_t puncher, reader;
	char *map;
	int fd;

	begin(0);
	fd = new_file("punched", 64 * BLOCK);
	must(!fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 63 * BLOCK, 100));
	/* A write of the inode's block that hung would stop the puncher before its read. */
	must(!syncfs(fd));
	make_cold(fd);
	/* A fault, since XFS would stop a read at the inode's lock. */
	map = mmap(NULL, 64 * BLOCK, PROT_READ, MAP_SHARED, fd, 0);
	must(map != MAP_FAILED);
	disk_set("reset", 1);
	disk_set("hang", 1);
	puncher = spawn(!fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 100, 100));
	EXPECT_TRUE(eventually(disk_stat("reads") == 1));
	reader = spawn(!hint_blocks(STREAM(.timing = TIP_TIMING_NONE), fd, 32, 1) &&
		       is_filled(map + 32 * BLOCK, 32 * BLOCK, BLOCK));
	EXPECT_TRUE(eventually(is_asleep(reader)));
	usleep(200000);
	EXPECT_EQ(1, disk_stat("reads"));
	disk_set("hang", 0);
	EXPECT_TRUE(succeeds(puncher));
	EXPECT_TRUE(succeeds(reader));
}

TEST(pool_adopts_its_own_cgroups_folios_and_no_others)
{
	const char *own = new_cgroup(CGROUPS, 0);
	int tip, fd;

	begin(0);
	fd = new_file("shared", 96 * BLOCK);
	must(!posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM) && read_blocks(fd, 0, 8));
	join_cgroup(own);
	must(read_blocks(fd, 8, 8));
	/* Half full, since an emptier pool takes no notice of what is cached. */
	tip = STREAM(.pool_bytes = 100 * BLOCK, .flags = TIP_CONFIG_NO_DETECT);
	must(read_blocks(fd, 32, 64));
	EXPECT_EQ(64, pool_of(tip).resident);
	must(read_blocks(fd, 0, 8));
	EXPECT_EQ(64, pool_of(tip).resident);
	must(read_blocks(fd, 8, 8));
	EXPECT_EQ(72, pool_of(tip).resident);
}

TEST_HARNESS_MAIN
