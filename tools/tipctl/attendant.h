/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When tipctl becomes the command, a second process feeds the stream and writes the
 * reports. The command cannot tell: it is neither its child nor in its session.
 */
#ifndef TIPCTL_ATTENDANT_H
#define TIPCTL_ATTENDANT_H

#include <stdbool.h>

struct attendant {
	int news;	/* a pipe from tipctl to the attendant, or -1 */
};

/* Returns true in the attendant, once the stream is attached, and false in tipctl. */
bool attendant_fork(struct attendant *attendant);
/* In tipctl, with or without an attendant: attach @tip, and become the command. */
_Noreturn void attach_and_exec(const struct attendant *attendant, int tip, char **command);
/* In the attendant, after the command has ended. */
bool attendant_saw_start(const struct attendant *attendant);
/* Lets the command's exit go on, as soon as the attendant keeps nothing busy. */
_Noreturn void attendant_exit(int tip);

#endif
