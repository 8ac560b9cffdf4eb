/* SPDX-License-Identifier: GPL-2.0 */
/* Runs a command as a child so that, to its caller, tipctl seems to be that command. */
#ifndef TIPCTL_CHILD_H
#define TIPCTL_CHILD_H

#include <stdbool.h>
#include <sys/types.h>

struct child {
	pid_t pid;
	int signal_fd;		/* readable when child_attend() has work */
	int exec_fd;		/* holds a byte if the command could not be started */
	bool started;		/* this and the next are set once it has ended */
	int status;		/* as from waitpid() */
};

/* Become the command, or say why not and return 126 or 127, as a shell would. */
int try_exec(char **command);
void child_start(struct child *child, char **command);
/* Pass on the signals that have come. False once the command has ended. */
bool child_attend(struct child *child);
/* Returns the command's exit status, or dies of the signal that killed it. */
int child_imitate(const struct child *child);

#endif
