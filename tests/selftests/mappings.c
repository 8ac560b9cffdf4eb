// SPDX-License-Identifier: GPL-2.0
/* What the kernel promises a program that maps a file. filesystems.guest runs these on XFS too. */
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/sendfile.h>

#include "harness.h"

#define HUGE_PAGE	(2 * MIB)

static char *map_blocks(int fd, uint64_t count)
{
	char *map = mmap(NULL, count * BLOCK, PROT_READ, MAP_SHARED, fd, 0);

	must(map != MAP_FAILED);
	return map;
}

static int count_mapped(const char *map, int blocks)
{
	int pagemap = open("/proc/self/pagemap", O_RDONLY), count = 0;
	uint64_t entry;

	for (int i = 0; i < blocks; i++) {
		must(pread(pagemap, &entry, 8, ((uintptr_t)map / BLOCK + i) * 8) == 8);
		count += entry >> 63;
	}
	return count;
}

/* The pool is large enough to fetch into large folios, where the file system has them. */
TEST(locked_blocks_stay_whatever_their_folios)
{
	int tip, fd, filler;
	char *map;

	begin(0);
	/* khugepaged unmaps what it collapses. */
	must(!prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	fd = new_file("locked", 1024 * BLOCK);
	filler = new_sparse_file("filler", 64 * MIB + 256 * BLOCK);
	tip = STREAM(.pool_bytes = 64 * MIB);
	must(!hint_file(tip, fd) && !hint_file(tip, filler) && eventually(cached(fd)));
	map = map_blocks(fd, 1024);
	must(!mlock(map, 1024 * BLOCK));
	must(sendfile(open("/dev/null", O_WRONLY), filler, NULL, 128 * MIB) > 64 * MIB);
	ASSERT_TRUE(eventually(pool_of(tip).evicted >= 128));

	EXPECT_EQ(1024, cached(fd));
	EXPECT_EQ(1024, count_mapped(map, 1024));
}

TEST(locked_blocks_stay_although_they_are_not_mapped)
{
	int tip, fd, other;

	begin(0);
	fd = new_file("locked", OTHER_BLOCKS * BLOCK);
	other = new_file("filler", OTHER_BLOCKS * BLOCK);
	must(!mlock2(map_blocks(fd, 16), 8 * BLOCK, MLOCK_ONFAULT));
	tip = STREAM(.pool_bytes = 32 * BLOCK, .flags = TIP_CONFIG_NO_DETECT);
	must(read_blocks(other, 0, 64) && read_blocks(fd, 0, 16) && read_blocks(other, 64, 192));
	ASSERT_TRUE(eventually(pool_of(tip).evicted >= 128 && !cached_in(fd, 8, 8)));
	EXPECT_EQ(8, cached_in(fd, 0, 8));
}

/* The bytes that come to be mapped by huge pages. @tip is -1 unless there are hints. */
static long long read_huge(int fd, int tip)
{
	char *area = mmap(NULL, 3 * HUGE_PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	char *map = area + (-(uintptr_t)area & (HUGE_PAGE - 1));
	long long huge;

	make_cold(fd);
	must(mmap(map, 2 * HUGE_PAGE, PROT_READ, MAP_SHARED | MAP_FIXED, fd, 0) == map);
	must(!madvise(map, 2 * HUGE_PAGE, MADV_HUGEPAGE));
	must(tip < 0 || (!hint_file(tip, fd) && eventually(cached(fd))));
	must(is_filled(map, 0, 2 * HUGE_PAGE));
	huge = get_field("/proc/self", "smaps_rollup", "FilePmdMapped:") * 1024;
	must(!munmap(area, 3 * HUGE_PAGE));
	return huge;
}

TEST(huge_mappings_are_still_given)
{
	long long uncovered;
	int tip, fd;

	begin(0);
	always_lead();
	fd = new_file("huge", 2 * HUGE_PAGE);
	uncovered = read_huge(fd, -1);
	if (!uncovered)
		SKIP(return, "this kernel gives none on this file system");
	tip = STREAM();
	EXPECT_EQ(uncovered, read_huge(fd, -1));
	EXPECT_EQ(uncovered, read_huge(fd, tip));
}

static pthread_barrier_t started;
static pid_t faulter;
static bool protected;

/* A store: a load begins with fault-around, in which 6.1's XFS waits by itself. */
static void *fault_on(void *map)
{
	char *block = (char *)map + 32 * BLOCK;

	__atomic_store_n(&faulter, gettid(), __ATOMIC_RELAXED);
	__atomic_store_n(&block[BLOCK - 1], 0, __ATOMIC_SEQ_CST);
	return is_filled(block, 32 * BLOCK, BLOCK / 2) ? map : NULL;
}

/* It needs both the VMA's lock and mmap_lock. */
static void *protect_when_told(void *map)
{
	pthread_barrier_wait(&started);
	must(!mprotect(map, 64 * BLOCK, PROT_READ | PROT_WRITE | PROT_EXEC));
	__atomic_store_n(&protected, true, __ATOMIC_RELAXED);
	return NULL;
}

/* A hole that is being punched, on a hung disk, keeps the fault from submitting its read. */
TEST(fault_that_waits_holds_up_no_other_thread)
{
	pthread_t reader, protector;
	pid_t puncher;
	void *filled;
	char *map;
	int fd;

	begin(0);
	fd = new_file("punched", 64 * BLOCK);
	must(!fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 63 * BLOCK, 100));
	/* A write of the inode's block that hung would stop the puncher before its read. */
	must(!syncfs(fd));
	make_cold(fd);
	map = mmap(NULL, 64 * BLOCK, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0);
	must(map != MAP_FAILED);
	disk_set("reset", 1);
	disk_set("hang", 1);
	puncher = spawn(!fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 100, 100));
	must(eventually(disk_stat("reads") == 1));
	must(!hint_blocks(STREAM(.timing = TIP_TIMING_NONE), fd, 32, 1));
	/* Making a thread takes mmap_lock too. */
	must(!pthread_barrier_init(&started, NULL, 2));
	must(!pthread_create(&protector, NULL, protect_when_told, map));
	must(!pthread_create(&reader, NULL, fault_on, map));
	must(eventually(__atomic_load_n(&faulter, __ATOMIC_RELAXED) && is_asleep(faulter)));
	pthread_barrier_wait(&started);

	EXPECT_TRUE(eventually(__atomic_load_n(&protected, __ATOMIC_RELAXED)));
	disk_set("hang", 0);
	must(succeeds(puncher) && !pthread_join(protector, NULL) && !pthread_join(reader, &filled));
	EXPECT_NE(NULL, filled);
}

TEST(fault_that_must_not_wait_is_left_to_the_kernel)
{
	char order[64];
	int tip, fd;

	begin(0);
	always_lead();
	fd = new_file("nowait", 64 * BLOCK);
	snprintf(order, sizeof(order), "fault_nowait=%p", map_blocks(fd, 64));
	tip = STREAM();
	disk_set("hang", 1);
	load_nuisance(order);
	unload_nuisance();
	EXPECT_TRUE(eventually(disk_stat("in_flight")));
	disk_set("hang", 0);
	EXPECT_EQ(0, stats_of(tip).unhinted_reads);
}

TEST(misses_are_major_faults_and_hits_are_not)
{
	const char *cgroup = begin(0);
	int fd = new_file("major", 256 * BLOCK);
	char *map = map_blocks(fd, 256);
	struct rusage before, after;

	STREAM(.flags = TIP_CONFIG_NO_DETECT);
	must(read_blocks(fd, 128, 128) && !getrusage(RUSAGE_SELF, &before));
	must(is_filled(map, 0, 256 * BLOCK) && !getrusage(RUSAGE_SELF, &after));
	EXPECT_EQ(128, after.ru_majflt - before.ru_majflt);
	EXPECT_TRUE(eventually(get_field(cgroup, "memory.stat", "pgmajfault") == 128));
}

TEST_HARNESS_MAIN
