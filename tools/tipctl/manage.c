// SPDX-License-Identifier: GPL-2.0
/* tipctl manage and unmanage. */
#include <errno.h>
#include <fcntl.h>
#include <libtip.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "commands.h"
#include "device.h"
#include "parse.h"
#include "util.h"

static const char help[] =
	"Usage: tipctl manage CGROUP\n"
	"       tipctl unmanage CGROUP\n"
	"\n"
	"Start or stop covering every reader in CGROUP and below it, hints or not.\n"
	"CGROUP is a cgroup2 folder, or a name as in /proc/PID/cgroup; / is the machine.\n"
	"It takes the folder's owner, or root.\n";

static int open_if_cgroup(int dirfd, const char *path)
{
	int fd = openat(dirfd, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	struct statfs fs;

	if (fd < 0 || (!fstatfs(fd, &fs) && fs.f_type == CGROUP2_SUPER_MAGIC))
		return fd;
	close(fd);
	return -1;
}

static int open_cgroup(const char *name)
{
	int root, fd = open_if_cgroup(AT_FDCWD, name);
	const char *relative = name + strspn(name, "/");

	if (fd >= 0)
		return fd;
	root = open_if_cgroup(AT_FDCWD, CGROUP_ROOT);
	if (root >= 0 && *name)
		fd = *relative ? open_if_cgroup(root, relative) : root;
	if (fd < 0)
		die("'%s' is no cgroup2 folder, here or under " CGROUP_ROOT, name);
	return fd;
}

static const char *refusal(int err)
{
	switch (-err) {
	case EPERM:
		return "only its owner or root may do that";
	case EEXIST:
		return "it is managed already";
	case ENOENT:
		return "it is not managed";
	case ENOSPC:
		return "too many cgroups are managed; manage a common parent instead";
	default:
		return strerror(-err);
	}
}

static int change(int argc, char **argv, int (*call)(int tip, int cgroup_fd))
{
	static const struct option options[] = { { "help", no_argument, NULL, 'h' }, { } };
	int cgroup, err;

	next_option(argc, argv, ":h", options, help);
	if (argc - optind != 1)
		die("name one cgroup; see tipctl %s --help", argv[0]);
	cgroup = open_cgroup(argv[optind]);
	err = call(open_for_queries(), cgroup);
	if (err)
		die("cannot %s %s: %s", argv[0], argv[optind], refusal(err));
	return 0;
}

int cmd_manage(int argc, char **argv)
{
	return change(argc, argv, tip_manage_cgroup);
}

int cmd_unmanage(int argc, char **argv)
{
	return change(argc, argv, tip_unmanage_cgroup);
}
