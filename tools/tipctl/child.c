// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "child.h"
#include "util.h"

int try_exec(char **command)
{
	int status;

	execvp(command[0], command);
	status = errno == ENOENT ? 127 : 126;
	say("cannot run %s: %m", command[0]);
	return status;
}

static _Noreturn void become_command(char **command, pid_t parent, int exec_fd)
{
	int status;

	/* SIGKILL is the one signal that the parent cannot pass on. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != parent)
		raise(SIGKILL);
	status = try_exec(command);
	_exit(write(exec_fd, "", 1) == 1 ? status : failure_status);
}

void child_start(struct child *child, char **command)
{
	/* While SIGCHLD is ignored, the exit status would be thrown away. */
	sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
	pid_t parent = getpid();
	sigset_t caught, mask;
	int exec_pipe[2];

	sigfillset(&caught);
	sigprocmask(SIG_BLOCK, &caught, &mask);
	child->signal_fd = signalfd(-1, &caught, SFD_NONBLOCK | SFD_CLOEXEC);
	if (child->signal_fd < 0 || pipe2(exec_pipe, O_CLOEXEC | O_NONBLOCK))
		die("cannot start %s: %m", command[0]);
	child->pid = fork();
	if (child->pid < 0)
		die("cannot start %s: %m", command[0]);
	if (!child->pid) {
		signal(SIGCHLD, on_child);
		sigprocmask(SIG_SETMASK, &mask, NULL);
		become_command(command, parent, exec_pipe[1]);
	}
	close(exec_pipe[1]);
	child->exec_fd = exec_pipe[0];
}

static void suffer(int number)
{
	sigset_t one;

	sigemptyset(&one);
	sigaddset(&one, number);
	raise(number);
	sigprocmask(SIG_UNBLOCK, &one, NULL);
	sigprocmask(SIG_BLOCK, &one, NULL);
}

static bool is_for_command(const struct child *child, const struct signalfd_siginfo *info)
{
	pid_t sender = info->ssi_pid;

	if (info->ssi_signo == SIGCHLD)
		return false;
	if (info->ssi_code != SI_KERNEL)
		return sender != child->pid && sender != getpid();
	/*
	 * A terminal signals the whole group, so the command has its own copy; but
	 * a hang-up goes to the session's leader alone. An alarm was set before exec.
	 */
	if (info->ssi_signo == SIGHUP || info->ssi_signo == SIGCONT)
		return getsid(0) == getpid();
	return info->ssi_signo == SIGALRM;
}

static void pass_on(const struct child *child, const struct signalfd_siginfo *info)
{
	int number = info->ssi_signo;

	if (is_for_command(child, info))
		kill(child->pid, number);
	/* The shell watches us, so a job has not stopped until we have. */
	if (number == SIGTSTP || number == SIGTTIN || number == SIGTTOU)
		suffer(number);
}

bool child_attend(struct child *child)
{
	struct signalfd_siginfo info;
	char byte;

	while (read(child->signal_fd, &info, sizeof(info)) == sizeof(info))
		pass_on(child, &info);
	if (!waitpid(child->pid, &child->status, WNOHANG))
		return true;
	child->started = read(child->exec_fd, &byte, 1) != 1;
	return false;
}

int child_imitate(const struct child *child)
{
	int number = WTERMSIG(child->status);

	if (WIFEXITED(child->status))
		return WEXITSTATUS(child->status);
	/* Our core would replace the command's. */
	prctl(PR_SET_DUMPABLE, 0);
	signal(number, SIG_DFL);
	suffer(number);
	/* Process 1 of a container is immune. */
	return 128 + number;
}
