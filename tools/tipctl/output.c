// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "output.h"
#include "util.h"

/* The descriptor that @path stands for, or -1. Its file is the shell's to replace, not ours. */
static int named_descriptor(const char *path)
{
	if (!strcmp(path, "-") || !strcmp(path, "/dev/stdout"))
		return STDOUT_FILENO;
	if (!strcmp(path, "/dev/stderr"))
		return STDERR_FILENO;
	if (!strncmp(path, "/dev/fd/", 8) || !strncmp(path, "/proc/self/fd/", 14))
		return atoi(strrchr(path, '/') + 1);
	return -1;
}

/* After the rename, the name is gone and this does nothing. */
static void remove_draft(int status, void *draft)
{
	(void)status;
	unlink(draft);
	free(draft);
}

/* A draft without a name is not seen by the command, and leaves nothing after a SIGKILL. */
static int open_draft(struct output *output)
{
	const char *folder = dirname(strdupa(output->path));
	struct timespec now;
	int fd = -1;

	clock_gettime(CLOCK_REALTIME, &now);
	output->draft = format_text("%s/.tipctl-%d-%ld", folder, getpid(), now.tv_nsec);
	if (!access("/proc/self/fd", F_OK))
		fd = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
	if (fd >= 0)
		return fd;
	fd = open(output->draft, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
	output->linked = fd >= 0;
	if (output->linked)
		on_exit(remove_draft, must(strdup(output->draft)));
	return fd;
}

static int open_target(struct output *output, const char *path)
{
	int fd = named_descriptor(path);
	struct stat old;

	if (fd >= 0)
		return fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	if (stat(path, &old))
		return errno == ENOENT && *path && strchr(path, '\0')[-1] != '/' ?
		       open_draft(output) : -1;
	if (!S_ISREG(old.st_mode))
		return open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
	if (access(path, W_OK))
		return -1;
	fd = open_draft(output);
	if (fd >= 0)
		fchmod(fd, old.st_mode & 0777);
	return fd;
}

bool output_open(struct output *output, const char *path)
{
	int fd;

	/* A symbolic link keeps pointing at the file. */
	*output = (struct output){ .path = realpath(path, NULL) ?: must(strdup(path)) };
	fd = open_target(output, path);
	if (fd < 0) {
		say("cannot write %s: %m", path);
		output_discard(output);
		return false;
	}
	output->file = must(fdopen(fd, "w"));
	return true;
}

static bool publish(struct output *output, bool durable)
{
	int fd = fileno(output->file);
	char link[32];

	if (fflush(output->file))
		return false;
	if (ferror(output->file)) {
		errno = EIO;
		return false;
	}
	if (!output->draft)
		return true;
	if (durable && fsync(fd))
		return false;
	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	if (!output->linked && linkat(AT_FDCWD, link, AT_FDCWD, output->draft, AT_SYMLINK_FOLLOW))
		return false;
	output->linked = rename(output->draft, output->path);
	return !output->linked;
}

bool output_commit(struct output *output, bool durable)
{
	bool ok = publish(output, durable);

	if (!ok)
		say("cannot write %s: %m", output->path);
	output_discard(output);
	return ok;
}

void output_discard(struct output *output)
{
	if (output->file)
		fclose(output->file);
	if (output->linked)
		unlink(output->draft);
	free(output->draft);
	free(output->path);
	*output = (struct output){ };
}
