// SPDX-License-Identifier: GPL-2.0
/* A name means what it would to its caller, and a user learns nothing of another's reads. */
#include <linux/landlock.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>

#include "harness.h"

enum outcome {
	FETCHED,
	MISSING,
	UNCACHEABLE,
};

static __u64 outcomes(struct tip_stats stats)
{
	return stats.prefetched + stats.missing_files + stats.uncacheable_files;
}

static enum outcome wait_for_outcome(int tip, struct tip_stats before)
{
	struct tip_stats after;

	must(eventually(outcomes(after = stats_of(tip)) > outcomes(before)));
	if (after.prefetched > before.prefetched)
		return FETCHED;
	return after.missing_files > before.missing_files ? MISSING : UNCACHEABLE;
}

/* What becomes of a hint for a cold file of one block. */
static enum outcome try_at(int tip, int folder, const char *path)
{
	struct tip_stats before = stats_of(tip);

	must(!hint(tip, folder, path, NULL, 0));
	return wait_for_outcome(tip, before);
}

#define try_name(tip, path) try_at(tip, AT_FDCWD, path)

static int make(const char *path, mode_t mode)
{
	int fd = new_file(path, BLOCK);

	must(!fchmod(fd, mode));
	return fd;
}

static void make_folder(const char *path, mode_t mode)
{
	must(!mkdir(path, mode) || errno == EEXIST);
}

TEST(names_start_where_the_caller_was)
{
	struct tip_stats before;
	int tip, deep;

	begin(0);
	make_folder("deep", 0755);
	deep = make("deep/late", 0644);
	make("deep/one", 0644);
	make("deep/two", 0644);
	make("three", 0644);
	tip = STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = 8 * BLOCK);
	EXPECT_EQ(MISSING, try_name(tip, "one"));
	EXPECT_EQ(FETCHED, try_at(tip, open("deep", O_PATH), "one"));
	EXPECT_EQ(FETCHED, try_at(tip, 999, SCRATCH "/deep/two"));
	EXPECT_EQ(FETCHED, try_at(tip, open("deep", O_RDONLY), "../three"));

	/* This one is looked up only as it nears the horizon, when the caller has moved. */
	must(!cancel(tip) && !hint_blocks(tip, open_cold("other"), 0, 128) && !chdir("deep"));
	before = stats_of(tip);
	must(!hint_name(tip, "late") && !hint_name(tip, "absent") && !chdir("/"));
	usleep(100000);
	EXPECT_EQ(before.missing_files, stats_of(tip).missing_files);
	EXPECT_TRUE(read_blocks(open(SCRATCH "/other", O_RDONLY), 0, 128));
	EXPECT_TRUE(eventually(cached(deep)));
	EXPECT_TRUE(eventually(stats_of(tip).missing_files == before.missing_files + 1));
}

TEST(modes)
{
	int tip, secret, hidden;

	begin(0);
	make_folder("closed", 0700);
	secret = make("secret", 0600);
	hidden = make("closed/file", 0644);
	make("public", 0644);
	act_as(ALICE);
	tip = STREAM();
	EXPECT_EQ(MISSING, try_name(tip, "secret"));
	EXPECT_EQ(MISSING, try_name(tip, "closed/file"));
	EXPECT_EQ(MISSING, try_at(tip, open("closed", O_PATH), "file"));
	EXPECT_EQ(FETCHED, try_name(tip, "public"));
	EXPECT_EQ(1, stats_of(tip).hinted);
	act_as(0);
	EXPECT_EQ(0, cached(secret) + cached(hidden));
}

static void make_with_acl(const char *path, int for_alice, int for_others)
{
	struct {
		struct posix_acl_xattr_header header;
		struct posix_acl_xattr_entry entries[5];
	} acl = { { POSIX_ACL_XATTR_VERSION }, {
		{ ACL_USER_OBJ, ACL_READ | ACL_WRITE, ACL_UNDEFINED_ID },
		{ ACL_USER, for_alice, ALICE },
		{ ACL_GROUP_OBJ, 0, ACL_UNDEFINED_ID },
		{ ACL_MASK, ACL_READ, ACL_UNDEFINED_ID },
		{ ACL_OTHER, for_others, ACL_UNDEFINED_ID },
	} };

	must(!fsetxattr(make(path, 0600), "system.posix_acl_access", &acl, sizeof(acl), 0));
}

TEST(acls)
{
	int tip;

	begin(0);
	make_with_acl("denied", 0, ACL_READ);
	make_with_acl("granted", ACL_READ, 0);
	become(ALICE);
	tip = STREAM();
	EXPECT_EQ(MISSING, try_name(tip, "denied"));
	EXPECT_EQ(FETCHED, try_name(tip, "granted"));
}

TEST(landlock_is_obeyed)
{
	struct landlock_ruleset_attr handled = { .handled_access_fs = LANDLOCK_ACCESS_FS_READ_FILE };
	int tip, rules = syscall(SYS_landlock_create_ruleset, &handled, sizeof(handled), 0);
	struct landlock_path_beneath_attr rule = { .allowed_access = LANDLOCK_ACCESS_FS_READ_FILE };

	if (rules < 0)
		SKIP(return, "this kernel lacks it");
	begin(0);
	rule.parent_fd = make("allowed", 0644);
	make("forbidden", 0644);
	tip = STREAM();
	must(!syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0));
	must(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) && !syscall(SYS_landlock_restrict_self, rules, 0));
	EXPECT_EQ(MISSING, try_name(tip, "forbidden"));
	EXPECT_EQ(FETCHED, try_name(tip, "allowed"));
}

TEST(chroot_is_not_left)
{
	int tip, outside;

	begin(0);
	make_folder("jail", 0755);
	outside = make("outside", 0644);
	make("jail/inside", 0644);
	unlink("jail/link");
	must(!symlink(SCRATCH "/outside", "jail/link"));
	tip = STREAM();
	must(!chroot("jail") && !chdir("/"));
	EXPECT_EQ(MISSING, try_name(tip, SCRATCH "/outside"));
	EXPECT_EQ(MISSING, try_name(tip, "../outside"));
	EXPECT_EQ(MISSING, try_name(tip, "/../outside"));
	EXPECT_EQ(MISSING, try_name(tip, "link"));
	EXPECT_EQ(FETCHED, try_name(tip, "/../inside"));
	EXPECT_EQ(0, cached(outside));
}

TEST(mount_namespace)
{
	int tip, covered;

	begin(0);
	make_folder("under", 0755);
	make_folder("over", 0755);
	covered = make("under/covered", 0644);
	make("over/shown", 0644);
	tip = STREAM();
	must(!unshare(CLONE_NEWNS) && !mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	must(!mount("over", "under", NULL, MS_BIND, NULL));
	EXPECT_EQ(MISSING, try_name(tip, SCRATCH "/under/covered"));
	EXPECT_EQ(FETCHED, try_name(tip, SCRATCH "/under/shown"));
	EXPECT_EQ(0, cached(covered));
}

static int count_streams(int tip)
{
	struct tip_stats stats = { .size = sizeof(stats), .flags = TIP_QUERY_NEXT };
	int count = 0;

	while (!call(tip, TIP_IOC_STATS, &stats))
		count++;
	return count;
}

static bool sees_pool(int tip, __u64 id)
{
	struct tip_pool_stats pool = { .size = sizeof(pool), .flags = TIP_QUERY_NEXT };

	pool.id = id - 1;
	return !call(tip, TIP_IOC_POOL_STATS, &pool) && pool.id == id;
}

static void enter_user_namespace(uid_t uid)
{
	char map[32];

	become(uid);
	must(!unshare(CLONE_NEWUSER));
	snprintf(map, sizeof(map), "0 %u 1", uid);
	put_text("/proc/self", "uid_map", map);
}

TEST(root_of_a_user_namespace_gains_nothing)
{
	const char *cgroup = begin(0);
	int tip;

	make("secret", 0600);
	make("public", 0644);
	STREAM();
	enter_user_namespace(ALICE);
	ASSERT_EQ(0, geteuid());
	tip = STREAM();
	EXPECT_EQ(MISSING, try_name(tip, "secret"));
	EXPECT_EQ(FETCHED, try_name(tip, "public"));
	EXPECT_EQ(1, count_streams(tip));
	EXPECT_EQ(-EPERM, manage(tip, TIP_MANAGE_START, cgroup));
}

TEST(passed_descriptor_lends_no_right_to_files)
{
	int tip, secret;

	begin(0);
	secret = make("secret", 0600);
	tip = STREAM();
	EXPECT_TRUE(succeeds(spawn((become(ALICE), try_name(tip, "secret") == MISSING))));
	EXPECT_EQ(0, cached(secret));
	EXPECT_EQ(FETCHED, try_name(tip, "secret"));
}

static bool run_reader(const char *program)
{
	return succeeds(spawn(!execl(program, "tool", "read", "other", "4", NULL)));
}

static bool has_seen_reads(int tip)
{
	char records[TIP_RECORD_MAX];

	return read(tip, records, sizeof(records)) > 0 || stats_of(tip).unhinted_reads;
}

static bool lends_to(int tip, uid_t uid)
{
	become(uid);
	return !CONFIGURE(tip, .scope = TIP_SCOPE_TREE, .flags = TIP_CONFIG_RECORD) &&
	       read_blocks(open("other", O_RDONLY), 0, 1) && run_reader(PROGRAMS "/tool");
}

TEST(stream_passed_to_another_user_does_not_see_them)
{
	int tip;

	begin(0);
	act_as(ALICE);
	tip = STREAM();
	act_as(0);
	EXPECT_TRUE(succeeds(spawn(lends_to(tip, BOB))));
	EXPECT_FALSE(has_seen_reads(tip));
}

TEST(setuid_program_drops_out)
{
	int tip;

	begin(0);
	become(ALICE);
	tip = STREAM(.scope = TIP_SCOPE_CHILDREN, .flags = TIP_CONFIG_RECORD);
	EXPECT_TRUE(run_reader(PROGRAMS "/tool-setuid"));
	EXPECT_FALSE(has_seen_reads(tip));
	EXPECT_TRUE(run_reader(PROGRAMS "/tool"));
	EXPECT_TRUE(has_seen_reads(tip));
}

static bool reads_with_dumpable(int dumpable)
{
	return !prctl(PR_SET_DUMPABLE, dumpable) && read_blocks(open("other", O_RDONLY), 0, 1);
}

/* As ssh-agent does, with the same ids as its parent. */
TEST(child_that_forbids_tracing_drops_out)
{
	int tip;

	begin(0);
	become(ALICE);
	tip = STREAM(.scope = TIP_SCOPE_CHILDREN, .flags = TIP_CONFIG_RECORD);
	EXPECT_TRUE(succeeds(spawn(reads_with_dumpable(0))));
	EXPECT_FALSE(has_seen_reads(tip));
	EXPECT_TRUE(succeeds(spawn(reads_with_dumpable(1))));
	EXPECT_TRUE(has_seen_reads(tip));
}

/* The child shares the descriptor table until its exec, so the stream outlives it. */
static int opener(void *tip)
{
	*(int *)tip = STREAM(.flags = TIP_CONFIG_RECORD);
	return execl(PROGRAMS "/tool-setuid", "tool", "read", "other", "4", NULL);
}

TEST(opener_that_becomes_setuid_drops_out)
{
	static char _Alignas(16) stack[16 * BLOCK];
	int *tip = mmap(NULL, BLOCK, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	begin(0);
	become(ALICE);
	ASSERT_TRUE(succeeds(clone(opener, stack + sizeof(stack), CLONE_FILES | SIGCHLD, tip)));
	EXPECT_FALSE(has_seen_reads(*tip));
}

/* Opening the FIFO would never return. The device has no driver, so it would count as missing. */
TEST(only_regular_files_are_opened)
{
	char link[64];
	int tip;

	begin(0);
	mknod("fifo", S_IFIFO | 0666, 0);
	mknod("device", S_IFCHR | 0666, makedev(60, 0));
	snprintf(link, sizeof(link), "/proc/%d/fd/%d", getpid(), make("linked", 0644));
	tip = STREAM();
	EXPECT_EQ(UNCACHEABLE, try_name(tip, "fifo"));
	EXPECT_EQ(UNCACHEABLE, try_name(tip, "device"));
	EXPECT_EQ(UNCACHEABLE, try_name(tip, "."));
	EXPECT_EQ(UNCACHEABLE, try_name(tip, "/proc/version"));
	EXPECT_EQ(UNCACHEABLE, try_name(tip, PROGRAMS "/tool"));
	EXPECT_EQ(MISSING, try_name(tip, link));
	EXPECT_EQ(FETCHED, try_name(tip, "linked"));
}

TEST(queries_show_only_ones_own)
{
	int alice, bob;

	begin(0);
	act_as(BOB);
	bob = STREAM(.pool_bytes = MIB);
	act_as(ALICE);
	alice = STREAM(.pool_bytes = MIB);
	EXPECT_NE(stats_of(alice).pool_id, stats_of(bob).pool_id);
	EXPECT_EQ(1, count_streams(alice));
	EXPECT_EQ(1, count_streams(bob));
	EXPECT_TRUE(sees_pool(alice, stats_of(alice).pool_id));
	EXPECT_FALSE(sees_pool(alice, stats_of(bob).pool_id));
	EXPECT_EQ(-1, open("/sys/kernel/debug/tip/pools", O_RDONLY));
	EXPECT_FALSE(try_put(PARAMETERS, "enabled", "1"));
	act_as(0);
	EXPECT_GE(count_streams(alice), 2);
	EXPECT_TRUE(sees_pool(alice, stats_of(bob).pool_id));
}

TEST_HARNESS_MAIN
