// SPDX-License-Identifier: GPL-2.0
/* Uncached reads leave behind what they would without the module, and still use their hints. */
#include <sys/uio.h>

#include "harness.h"

#ifndef RWF_DONTCACHE
#define RWF_DONTCACHE 0x80
#endif

static bool read_uncached(int fd, uint64_t offset, size_t length)
{
	static char buffer[OTHER_BLOCKS * BLOCK];

	return preadv2(fd, &(struct iovec) { buffer, length }, 1, offset, RWF_DONTCACHE) ==
	       (ssize_t)length && is_filled(buffer, offset, length);
}

FIXTURE(uncached) {
	int other;
};

FIXTURE_VARIANT(uncached) {
	size_t length;
};

FIXTURE_VARIANT_ADD(uncached, pages) { BLOCK };
FIXTURE_VARIANT_ADD(uncached, unaligned) { 3 * BLOCK - 100 };
FIXTURE_VARIANT_ADD(uncached, whole) { OTHER_BLOCKS * BLOCK };

FIXTURE_SETUP(uncached)
{
	begin(0);
	self->other = open_cold("other");
	if (!read_uncached(self->other, 0, 1) && errno == EOPNOTSUPP)
		SKIP(return, "this kernel has no uncached reads here");
	make_cold(self->other);
	disk_set("reset", 1);
}

FIXTURE_TEARDOWN(uncached)
{
}

static bool read_through(int fd, uint64_t step)
{
	uint64_t size = OTHER_BLOCKS * BLOCK, offset;

	for (offset = 0; offset < size; offset += step)
		if (!read_uncached(fd, offset, size - offset < step ? size - offset : step))
			return false;
	return true;
}

TEST_F(uncached, without_hints_the_kernel_decides)
{
	uint64_t left, bytes;
	int tip;

	must(read_through(open("other", O_RDONLY), variant->length));
	left = cached(self->other);
	bytes = disk_stat("read_bytes");
	make_cold(self->other);
	disk_set("reset", 1);
	tip = STREAM(.pool_bytes = 64 * BLOCK);
	ASSERT_TRUE(read_through(open("other", O_RDONLY), variant->length));
	EXPECT_EQ(left, cached(self->other));
	EXPECT_EQ(bytes, disk_stat("read_bytes"));
	EXPECT_EQ(0, pool_of(tip).resident);
}

TEST_F(uncached, prefetched_blocks_are_read_once_and_dropped)
{
	int tip = STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = OTHER_BLOCKS * BLOCK);

	must(!hint_file(tip, self->other) && eventually(cached(self->other) == OTHER_BLOCKS));
	ASSERT_TRUE(read_through(self->other, variant->length));
	EXPECT_EQ(OTHER_BLOCKS, stats_of(tip).used_on_time);
	EXPECT_EQ(OTHER_BLOCKS * BLOCK, disk_stat("read_bytes"));
	EXPECT_EQ(0, cached(self->other));
	EXPECT_EQ(0, pool_of(tip).resident);
}

TEST_F(uncached, hinted_misses_are_dropped_and_older_blocks_stay)
{
	int tip;

	must(!posix_fadvise(self->other, 100 * BLOCK, 20 * BLOCK, POSIX_FADV_WILLNEED));
	must(eventually(cached(self->other) == 20));
	tip = STREAM(.timing = TIP_TIMING_NONE);
	must(!hint_file(tip, self->other));
	ASSERT_TRUE(read_through(self->other, (variant->length + BLOCK - 1) / BLOCK * BLOCK));
	EXPECT_EQ(OTHER_BLOCKS, stats_of(tip).consumed);
	EXPECT_EQ(20, cached_in(self->other, 100, 20));
	EXPECT_EQ(20, cached(self->other));
}

TEST_HARNESS_MAIN
