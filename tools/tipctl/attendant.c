// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <fcntl.h>
#include <libtip.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "attendant.h"
#include "child.h"
#include "util.h"

/* Our own descriptors are closed on exec, and those for the command are not. */
static void close_descriptors(int kept, bool ours_too)
{
	DIR *folder = opendir("/proc/self/fd");
	struct dirent *entry;
	int end = folder ? 0 : FD_SETSIZE;

	while (folder && (entry = readdir(folder)))
		if (atoi(entry->d_name) >= end)
			end = atoi(entry->d_name) + 1;
	if (folder)
		closedir(folder);
	for (int fd = 0; fd < end; fd++)
		if (fd != kept && (ours_too || !fcntl(fd, F_GETFD)))
			close(fd);
}

/* A service manager signals all of a unit's processes, and the reports are still wanted. */
static void detach(void)
{
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	setsid();
	close_descriptors(STDERR_FILENO, false);
}

/* True in an orphan. The process between them sends no SIGCHLD, which exec would pass on. */
static bool fork_orphan(void)
{
	pid_t pid = syscall(SYS_clone, 0, 0, 0, 0, 0);
	int status;

	if (pid < 0)
		die("cannot start a process: %m");
	if (!pid) {
		pid = fork();
		if (!pid)
			return true;
		if (pid < 0)
			say("cannot start a process: %m");
		_exit(pid < 0);
	}
	if (waitpid(pid, &status, __WCLONE) != pid || status)
		exit(failure_status);
	return false;
}

bool attendant_fork(struct attendant *attendant)
{
	bool is_attendant;
	int ends[2];
	char byte;

	if (pipe2(ends, O_CLOEXEC))
		die("cannot start a process: %m");
	is_attendant = fork_orphan();
	attendant->news = ends[!is_attendant];
	if (!is_attendant)
		return false;
	close(ends[1]);
	detach();
	if (read(attendant->news, &byte, 1) != 1)
		_exit(0);
	return true;
}

/* The first byte says that the stream is attached, and a second that the exec failed. */
static void tell(const struct attendant *attendant)
{
	if (attendant->news >= 0 && write(attendant->news, "", 1) != 1)
		die("cannot write to a pipe: %m");
}

void attach_and_exec(const struct attendant *attendant, int tip, char **command)
{
	int status, err = tip_attach(tip);

	if (err)
		die("the module cannot cover the command: %s", strerror(-err));
	tell(attendant);
	status = try_exec(command);
	tell(attendant);
	_exit(status);
}

bool attendant_saw_start(const struct attendant *attendant)
{
	char byte;

	return read(attendant->news, &byte, 1) != 1;
}

void attendant_exit(int tip)
{
	close_descriptors(tip, true);
	_exit(!!chdir("/"));
}
