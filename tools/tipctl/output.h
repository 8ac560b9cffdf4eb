/* SPDX-License-Identifier: GPL-2.0 */
/* A file that appears whole or not at all. What fails has already said why. */
#ifndef TIPCTL_OUTPUT_H
#define TIPCTL_OUTPUT_H

#include <stdbool.h>
#include <stdio.h>

struct output {
	FILE *file;
	char *path;
	char *draft;	/* the name it has before the rename; NULL if written in place */
	bool linked;	/* that name exists */
};

/* "-", a pipe, a device or a /dev/fd link is written in place. */
bool output_open(struct output *output, const char *path);
/* Both of these close it. A @durable file is on the disk before it gets its name. */
bool output_commit(struct output *output, bool durable);
void output_discard(struct output *output);

#endif
