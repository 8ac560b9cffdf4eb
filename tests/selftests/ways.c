// SPDX-License-Identifier: GPL-2.0
/*
 * Every way of reading, on the file "other" in $TIP_FOLDER. On a stacked or
 * remote file system, that is the scratch folder's file seen another way.
 */
#include <liburing.h>
#include <linux/magic.h>
#include <pthread.h>
#include <sys/sendfile.h>
#include <sys/uio.h>
#include <sys/vfs.h>

#include "harness.h"

#define EXTENTS	8
#define LENGTH	(2 * BLOCK)

static struct tip_extent extents[EXTENTS];
static char buffer[LENGTH];
static int file;

static bool by_read(off_t offset)
{
	return lseek(file, offset, SEEK_SET) == offset && read(file, buffer, LENGTH) == LENGTH;
}

static bool by_pread(off_t offset)
{
	return pread(file, buffer, LENGTH, offset) == LENGTH;
}

static bool by_readv(off_t offset)
{
	struct iovec parts[] = { { buffer, 100 }, { buffer + 100, LENGTH - 100 } };

	return lseek(file, offset, SEEK_SET) == offset && readv(file, parts, 2) == LENGTH;
}

static bool by_io_uring(off_t offset)
{
	static struct io_uring ring;
	struct io_uring_cqe *done;
	int result;

	must(ring.ring_fd || !io_uring_queue_init(1, &ring, 0));
	io_uring_prep_read(io_uring_get_sqe(&ring), file, buffer, LENGTH, offset);
	must(io_uring_submit(&ring) == 1 && !io_uring_wait_cqe(&ring, &done));
	result = done->res;
	io_uring_cqe_seen(&ring, done);
	return result == LENGTH;
}

static bool by_mapping(off_t offset, int advice)
{
	static char *map;

	if (!map) {
		map = mmap(NULL, OTHER_BLOCKS * BLOCK, PROT_READ, MAP_SHARED, file, 0);
		must(map != MAP_FAILED && !madvise(map, OTHER_BLOCKS * BLOCK, advice));
	}
	memcpy(buffer, map + offset, BLOCK);
	memcpy(buffer + BLOCK, map + offset + BLOCK, BLOCK);
	return true;
}

static bool by_mmap(off_t offset)
{
	return by_mapping(offset, MADV_NORMAL);
}

static bool by_random_mmap(off_t offset)
{
	return by_mapping(offset, MADV_RANDOM);
}

static bool by_splice(off_t offset)
{
	int ends[2];

	return !pipe(ends) && splice(file, &offset, ends[1], NULL, LENGTH, 0) == LENGTH &&
	       read(ends[0], buffer, LENGTH) == LENGTH;
}

static bool by_sendfile(off_t offset)
{
	int copy = memfd_create("copy", 0);

	return sendfile(copy, file, &offset, LENGTH) == LENGTH &&
	       pread(copy, buffer, LENGTH, 0) == LENGTH;
}

static void *read_copy(void *copy)
{
	return pread(*(int *)copy, buffer, LENGTH, 1) == LENGTH ? buffer : NULL;
}

/* To an odd offset, so that the blocks cannot be shared. An uncovered thread reads it back. */
static bool by_copy_file_range(off_t offset)
{
	pthread_t bystander;
	static int copy;
	off_t to = 1;
	void *result;

	copy = copy ?: new_sparse_file("copy", 0);
	return copy_file_range(file, &offset, copy, &to, LENGTH, 0) == LENGTH &&
	       !pthread_create(&bystander, NULL, read_copy, &copy) &&
	       !pthread_join(bystander, &result) && result;
}

static bool read_all(bool (*way)(off_t offset))
{
	int i;

	for (i = 0; i < EXTENTS; i++)
		if (!way(extents[i].offset) || !is_filled(buffer, extents[i].offset, LENGTH))
			return false;
	return true;
}

/* The first @count extents are cached, and no more. squashfs reads one block on from each. */
static bool holds_extents(int count)
{
	struct statfs status;

	must(!fstatfs(file, &status));
	for (int i = 0; i < count; i++)
		if (cached_in(file, extents[i].offset / BLOCK, 2) != 2)
			return false;
	return (int)cached(file) <= count * (2 + (status.f_type == SQUASHFS_MAGIC));
}

static void set_up(void)
{
	begin(0);
	close(open_cold("other"));
	must(!chdir(getenv("TIP_FOLDER") ?: SCRATCH));
	file = open_cold("other");
	/* Near enough for fault-around to reach from one to the next. */
	scatter(extents, EXTENTS, 2, 5);
}

FIXTURE(way) {};

FIXTURE_VARIANT(way) {
	bool (*read)(off_t offset);
};

FIXTURE_VARIANT_ADD(way, read) { by_read };
FIXTURE_VARIANT_ADD(way, pread) { by_pread };
FIXTURE_VARIANT_ADD(way, readv) { by_readv };
FIXTURE_VARIANT_ADD(way, io_uring) { by_io_uring };
FIXTURE_VARIANT_ADD(way, mmap) { by_mmap };
FIXTURE_VARIANT_ADD(way, random_mmap) { by_random_mmap };
FIXTURE_VARIANT_ADD(way, splice) { by_splice };
FIXTURE_VARIANT_ADD(way, sendfile) { by_sendfile };
FIXTURE_VARIANT_ADD(way, copy_file_range) { by_copy_file_range };

FIXTURE_SETUP(way)
{
	set_up();
}

FIXTURE_TEARDOWN(way)
{
}

/* The first half is prefetched. The rest misses, where the kernel would read around. */
TEST_F(way, consumes_hints_and_reads_no_more)
{
	int prefetching = STREAM(), tip;
	struct tip_stats stats;

	if (variant->read == by_copy_file_range && access(".", W_OK))
		SKIP(return, "the file system is read-only");
	must(!hint(prefetching, file, NULL, extents, EXTENTS / 2));
	ASSERT_TRUE(eventually(holds_extents(EXTENTS / 2)));
	tip = STREAM(.timing = TIP_TIMING_NONE,
		     .scope = variant->read == by_copy_file_range ? TIP_SCOPE_THREAD : 0);
	must(!close(prefetching) && !hint(tip, file, NULL, extents, EXTENTS));

	ASSERT_TRUE(read_all(variant->read));
	stats = stats_of(tip);
	EXPECT_EQ(2 * EXTENTS, stats.consumed);
	EXPECT_EQ(EXTENTS, stats.demand_fetched);
	EXPECT_EQ(0, stats.unhinted_reads);
	EXPECT_TRUE(holds_extents(EXTENTS));
}

TEST(prefetches_by_name_overlap)
{
	int tip;

	set_up();
	tip = STREAM();
	scatter(extents, EXTENTS, 2, 32);
	disk_set("hang", 1);
	EXPECT_EQ(0, hint(tip, AT_FDCWD, "other", extents, EXTENTS));
	/* For a second after another reader's miss they go two at a time. A query looks again. */
	EXPECT_TRUE(eventually(stats_of(tip).requests && disk_stat("in_flight") >= EXTENTS / 2));
	disk_set("hang", 0);
	ASSERT_TRUE(eventually(holds_extents(EXTENTS)) && read_all(by_pread));
	EXPECT_EQ(2 * EXTENTS, stats_of(tip).used_on_time);
	EXPECT_GT(stats_of(tip).t_disk_ns, 0);
}

TEST(child_of_an_unprivileged_user_is_covered)
{
	int tip;

	set_up();
	become(ALICE);
	tip = STREAM(.scope = TIP_SCOPE_CHILDREN);
	must(!hint(tip, file, NULL, extents, EXTENTS));
	EXPECT_TRUE(succeeds(spawn(read_all(by_pread))));
	EXPECT_EQ(2 * EXTENTS, stats_of(tip).consumed);
}

TEST(direct_file_is_counted_and_not_prefetched)
{
	int tip, direct;

	set_up();
	direct = open("other", O_RDONLY | O_DIRECT);
	if (direct < 0 && errno == EINVAL)
		SKIP(return, "this file system has no direct reads");
	tip = STREAM();
	ASSERT_EQ(0, hint_file(tip, direct));
	EXPECT_EQ(1, stats_of(tip).direct_files);
	EXPECT_EQ(0, stats_of(tip).prefetched + stats_of(tip).pending_extents);
}

TEST_HARNESS_MAIN
