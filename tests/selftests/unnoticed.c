// SPDX-License-Identifier: GPL-2.0
/*
 * A hint by name goes unnoticed, on the files of $TIP_FOLDER. The horizon is shorter than
 * the file, so the module keeps hold of it.
 */
#include <dirent.h>
#include <linux/magic.h>
#include <sys/fanotify.h>
#include <sys/utsname.h>
#include <sys/vfs.h>

#include "harness.h"

#define HORIZON	16

static int set_up(void)
{
	begin(0);
	must(!chdir(getenv("TIP_FOLDER") ?: SCRATCH));
	must(!close(new_file("named", 4 * HORIZON * BLOCK)));
	return STREAM(.timing = TIP_TIMING_HORIZON, .horizon_bytes = HORIZON * BLOCK,
		      .flags = TIP_CONFIG_NO_CLUSTER);
}

static bool is_on(long magic)
{
	struct statfs status;

	must(!statfs(".", &status));
	return status.f_type == magic;
}

/* Before 6.9, overlayfs does not tell where a file is unless it is opened. */
static bool is_opened_by_the_module(void)
{
	struct utsname system;

	must(!uname(&system));
	return is_on(NFS_SUPER_MAGIC) ||
	       (is_on(OVERLAYFS_SUPER_MAGIC) && strverscmp(system.release, "6.9") < 0);
}

static bool is_dealt_with(int tip)
{
	struct tip_stats stats = stats_of(tip);

	return stats.uncacheable_files || (stats.prefetched && disk_stat("reads"));
}

TEST(write_lease_is_not_broken)
{
	int tip = set_up(), fd = open("named", O_RDONLY);

	if (is_on(NFS_SUPER_MAGIC))
		SKIP(return, "it takes a delegation");
	signal(SIGIO, SIG_IGN);
	must(!fcntl(fd, F_SETLEASE, F_WRLCK) && !hint_name(tip, "named"));
	EXPECT_TRUE(eventually(is_dealt_with(tip) || fcntl(fd, F_GETLEASE) != F_WRLCK));
	EXPECT_EQ(F_WRLCK, fcntl(fd, F_GETLEASE));
}

TEST(write_lease_can_still_be_taken)
{
	int tip = set_up(), fd = open("named", O_RDONLY);

	if (is_opened_by_the_module())
		SKIP(return, "the file has to be opened");
	must(!hint_name(tip, "named") && eventually(cached(fd) == HORIZON));
	EXPECT_EQ(0, fcntl(fd, F_SETLEASE, F_WRLCK));
}

TEST(watchers_see_nothing)
{
	int tip = set_up(), fd = open("named", O_RDONLY);
	int watcher = fanotify_init(FAN_CLASS_NOTIF | FAN_NONBLOCK, O_RDONLY);
	struct fanotify_event_metadata event;

	if (is_on(NFS_SUPER_MAGIC))
		SKIP(return, "the file has to be opened");
	must(!fanotify_mark(watcher, FAN_MARK_ADD, FAN_OPEN | FAN_ACCESS | FAN_CLOSE, fd, NULL));
	must(!hint_name(tip, "named") && eventually(stats_of(tip).prefetched == HORIZON));
	must(!close(tip));
	EXPECT_EQ(-1, read(watcher, &event, sizeof(event)));
	must(open("named", O_RDONLY) >= 0);
	EXPECT_EQ(sizeof(event), read(watcher, &event, sizeof(event)));
}

TEST(deleted_file_leaves_no_name_behind)
{
	int tip = set_up();
	struct dirent *entry;
	DIR *folder;

	must(!hint_name(tip, "named") && eventually(stats_of(tip).prefetched == HORIZON));
	must(!unlink("named"));
	folder = opendir(".");
	while ((entry = readdir(folder)))
		EXPECT_NE(0, strncmp(entry->d_name, ".nfs", 4));
}

TEST_HARNESS_MAIN
