/* SPDX-License-Identifier: GPL-2.0 */
/* The options of tipctl run that order the blocks without hints. */
#ifndef TIPCTL_ADVICE_H
#define TIPCTL_ADVICE_H

#include <libtip.h>

struct advice {
	enum tip_advice_op op;
	const char *option;
	const char *path;
	int priority;
	unsigned int value;
	uint64_t offset, length;
};

struct advice_list {
	struct advice *items;
	size_t count;
};

/* Both die on failure. @op is one of those that set something. */
void advice_add(struct advice_list *list, enum tip_advice_op op, const char *text);
/* Without a stream, it only checks that the file opens. */
void advice_apply(const struct advice *advice, int tip);

#endif
