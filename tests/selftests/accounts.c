// SPDX-License-Identifier: GPL-2.0
/* What is done for a reader is counted, ranked and placed as if the reader had done it. */
#include <linux/ioprio.h>
#include <linux/mempolicy.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>

#include "harness.h"

#define POOL		256
#define LOOP		(POOL + 32)
#define DELAY_US	1000

static void read_one_by_one(int fd, int first, int end)
{
	for (int i = first; i < end; i++)
		must(read_blocks(fd, i, 1));
}

static long long refaults_of(const char *cgroup)
{
	return get_field(cgroup, "memory.stat", "workingset_refault_file");
}

/* Without detection the pool is an LRU, which a loop just larger than itself always misses. */
TEST(thrashing_shows_as_refaults_and_pressure)
{
	const char *cgroup = begin(0);
	int fd = new_file("loop", LOOP * BLOCK);
	int tip = STREAM(.pool_bytes = POOL * BLOCK, .flags = TIP_CONFIG_NO_DETECT);
	long long fetched_again, pressure;

	disk_set("delay_us", DELAY_US);
	for (int pass = 0; pass < 5; pass++) {
		for (int i = 0; i < LOOP; i += 16) {
			read_one_by_one(fd, i, i + 16);
			must(eventually(cached(fd) <= POOL + 16));
		}
	}
	disk_set("delay_us", 0);
	fetched_again = stats_of(tip).demand_fetched - LOOP;
	pressure = get_field(cgroup, "memory.pressure", "total=");
	ASSERT_GE(fetched_again, LOOP);
	EXPECT_TRUE(eventually(refaults_of(cgroup) == fetched_again))
		TH_LOG("%lld refaults of %lld", refaults_of(cgroup), fetched_again);
	/* The first refault of each block only puts it in the working set. */
	EXPECT_GE(pressure, (fetched_again - LOOP) * DELAY_US / 4);
}

TEST(scan_is_no_thrashing)
{
	const char *cgroup = begin(0);
	int tip = STREAM(.pool_bytes = POOL * BLOCK), fd = open_cold("data");

	must(read_blocks(fd, 0, DATA_BLOCKS));
	/* The last of them make the kernel bring its figures up to date. */
	ASSERT_TRUE(eventually(pool_of(tip).evicted >= DATA_BLOCKS - POOL - 16));
	EXPECT_LE(refaults_of(cgroup), (long long)(pool_of(tip).fetched - DATA_BLOCKS));
}

/* With more than the parent's limit, which it then stands at. */
static bool fills(const char *cgroup)
{
	int fd = new_sparse_file("filling", 32 * MIB);

	join_cgroup(cgroup);
	return sendfile(open("/dev/null", O_WRONLY), fd, NULL, 32 * MIB) == 32 * MIB;
}

TEST(protected_cgroup_keeps_its_blocks_when_a_neighbour_grows)
{
	/* Each processor charges a cgroup up to 64 pages ahead. */
	long long low = 8 * MIB + sysconf(_SC_NPROCESSORS_ONLN) * 64 * BLOCK;
	const char *parent = new_cgroup(CGROUPS, low + 8 * MIB), *protected = new_cgroup(parent, 0);
	const char *neighbour = new_cgroup(parent, 0);
	int tip, fd;

	begin(0);
	fd = new_file("protected", 6 * MIB);
	put_number(protected, "memory.low", low);
	join_cgroup(protected);
	tip = STREAM(.flags = TIP_CONFIG_NO_DETECT);
	must(read_bytes(fd, 0, 6 * MIB));
	EXPECT_TRUE(succeeds(spawn(fills(neighbour))));
	EXPECT_EQ(0, pool_of(tip).evicted);
	EXPECT_EQ(6 * MIB / BLOCK, cached(fd));
}

static int priority_of_prefetches(int fd)
{
	int tip = STREAM();

	make_cold(fd);
	disk_set("reset", 1);
	must(!hint_blocks(tip, fd, 0, 1) && eventually(cached(fd)) && !close(tip));
	return disk_stat("last_ioprio");
}

static int priority_of_reads(int fd)
{
	make_cold(fd);
	must(read_blocks(fd, 0, 1));
	return disk_stat("last_ioprio");
}

TEST(prefetches_have_the_readers_priority)
{
	int fd, plain;

	begin(0);
	fd = new_file("ranked", BLOCK);
	plain = priority_of_reads(fd);
	must(!setpriority(PRIO_PROCESS, 0, 19));
	ASSERT_NE(plain, priority_of_reads(fd));
	EXPECT_EQ(priority_of_reads(fd), priority_of_prefetches(fd));
	must(!sched_setscheduler(0, SCHED_IDLE, &(struct sched_param) {}));
	EXPECT_EQ(IOPRIO_CLASS_IDLE, IOPRIO_PRIO_CLASS(priority_of_prefetches(fd)));
	must(!sched_setscheduler(0, SCHED_OTHER, &(struct sched_param) {}));
	must(!setpriority(PRIO_PROCESS, 0, 0));
	EXPECT_EQ(plain, priority_of_prefetches(fd));
}

static bool is_billed_for(int fd)
{
	long long before = get_field("/proc/self", "io", "read_bytes:");

	read_one_by_one(fd, 0, OTHER_BLOCKS);
	return get_field("/proc/self", "io", "read_bytes:") - before == OTHER_BLOCKS * BLOCK;
}

TEST(prefetched_bytes_are_in_the_readers_io)
{
	int tip, fd;

	begin(0);
	fd = new_file("billed", OTHER_BLOCKS * BLOCK);
	tip = STREAM(.scope = TIP_SCOPE_TREE, .timing = TIP_TIMING_HORIZON,
		     .horizon_bytes = OTHER_BLOCKS * BLOCK);
	must(!hint_file(tip, fd) && eventually(cached(fd) == OTHER_BLOCKS));
	EXPECT_TRUE(succeeds(spawn(is_billed_for(fd))));
	make_cold(fd);
	EXPECT_TRUE(is_billed_for(fd));
	EXPECT_GT(stats_of(tip).guessed, 0);
}

/* How many of 16 prefetched blocks are on @node. */
static int prefetched_on(int node)
{
	int fd = open_cold("other"), tip = STREAM(), count = 0, where;
	char *map = mmap(NULL, 32 * BLOCK, PROT_READ, MAP_SHARED, fd, 0);
	struct tip_extent extents[16];

	scatter(extents, 16, 1, 2);
	must(!hint(tip, fd, NULL, extents, 16) && eventually(cached(fd) == 16) && !close(tip));
	for (int i = 0; i < 16; i++) {
		must(!syscall(SYS_get_mempolicy, &where, NULL, 0, map + extents[i].offset,
			      MPOL_F_NODE | MPOL_F_ADDR));
		count += where == node;
	}
	must(!munmap(map, 32 * BLOCK));
	return count;
}

static void set_policy(int mode, unsigned long nodes)
{
	must(!syscall(SYS_set_mempolicy, mode, &nodes, 8 * sizeof(nodes)));
}

TEST(prefetches_follow_the_readers_policy_and_cpuset)
{
	const char *cgroup = begin(0);

	if (access("/sys/devices/system/node/node1", F_OK))
		SKIP(return, "this guest has one node");
	for (int node = 0; node < 2; node++) {
		set_policy(MPOL_BIND, 1UL << node);
		EXPECT_EQ(16, prefetched_on(node));
	}
	set_policy(MPOL_INTERLEAVE, 3);
	EXPECT_NE(0, prefetched_on(0) % 16);
	set_policy(MPOL_DEFAULT, 0);
	put_text(CGROUPS "/..", "cgroup.subtree_control", "+cpuset");
	put_text(CGROUPS, "cgroup.subtree_control", "+cpuset");
	for (int node = 0; node < 2; node++) {
		put_number(cgroup, "cpuset.mems", node);
		EXPECT_EQ(16, prefetched_on(node));
	}
	put_text(CGROUPS, "cgroup.subtree_control", "-cpuset");
	put_text(CGROUPS "/..", "cgroup.subtree_control", "-cpuset");
}

/* Newer kernels ask whether a cgroup is congested only while this count says that one is. */
static unsigned long long address_of_congestion_count(void)
{
	FILE *symbols = fopen("/proc/kallsyms", "r");
	char line[512];

	while (fgets(line, sizeof(line), symbols))
		if (strstr(line, " blkcg_nr_congested\n"))
			return strtoull(line, NULL, 16);
	return 0;
}

TEST(congested_cgroup_gets_hints_but_no_guesses)
{
	char orders[64];
	int tip, fd;

	begin(0);
	always_lead();
	fd = open_cold("other");
	snprintf(orders, sizeof(orders), "divert=congested raise=%#llx", address_of_congestion_count());
	load_nuisance(orders);
	must(read_blocks(fd, 0, 1));
	if (disk_stat("read_bytes") > BLOCK) {
		unload_nuisance();
		SKIP(return, "this kernel could not be made to feel congested");
	}
	tip = STREAM();
	read_one_by_one(fd, 0, 64);
	EXPECT_EQ(0, stats_of(tip).guessed);
	EXPECT_EQ(64, cached(fd));
	EXPECT_TRUE(!hint_blocks(tip, fd, 128, 8) && eventually(cached(fd) == 64 + 8));
	unload_nuisance();
	usleep(50000);
	read_one_by_one(fd, 64, 96);
	EXPECT_GT(stats_of(tip).guessed, 0);
}

static bool reads_on_after_removal(int fd, const char *doomed, const char *home)
{
	int tip;

	join_cgroup(doomed);
	tip = STREAM();
	disk_set("hang", 1);
	must(!hint_file(tip, fd) && eventually(disk_stat("in_flight")));
	join_cgroup(home);
	must(!rmdir(doomed));
	disk_set("hang", 0);
	return read_blocks(fd, 0, OTHER_BLOCKS) && stats_of(tip).consumed == OTHER_BLOCKS;
}

static bool has_pool(int tip, uint64_t cgroup_id)
{
	struct tip_pool_stats pool = {};

	do {
		pool = (struct tip_pool_stats) { .size = sizeof(pool), .flags = TIP_QUERY_NEXT,
						 .id = pool.id };
		if (call(tip, TIP_IOC_POOL_STATS, &pool))
			return false;
	} while (pool.cgroup_id != cgroup_id);
	return true;
}

TEST(cgroup_that_is_removed_under_a_prefetch_is_let_go)
{
	const char *parent = new_cgroup(CGROUPS, 0), *doomed = new_cgroup(parent, 0);
	const char *home = begin(0);
	int fd = open_cold("other"), tip = STREAM();
	struct stat folder;

	must(has_pool(tip, pool_of(tip).cgroup_id) && !stat(doomed, &folder));
	/* In a child, since any anonymous page that it touches there holds the cgroup too. */
	EXPECT_TRUE(succeeds(spawn(reads_on_after_removal(fd, doomed, home))));
	make_cold(fd);
	EXPECT_TRUE(eventually(!has_pool(tip, folder.st_ino)));
	/* Processors keep charges in stock. A low limit drains them; memory.reclaim does not. */
	EXPECT_TRUE(eventually(try_put(parent, "memory.high", "0") &&
			       !get_field(parent, "cgroup.stat", "nr_dying_descendants")));
}

TEST_HARNESS_MAIN
