// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "advice.h"
#include "parse.h"
#include "util.h"

static const struct syntax {
	const char *option, *form;
	int colons;
} syntaxes[] = {
	[TIP_SET_PRIORITY] = { "--priority", "PRIO:PATH", 1 },
	[TIP_SET_POLICY] = { "--policy", "PRIO:lru|mru", 1 },
	[TIP_SET_TEMP_PRIORITY] = { "--temp-priority", "PRIO:OFFSET:LENGTH:PATH", 3 },
	[TIP_SET_CLASS] = { "--class", "temporal|sequential:PATH", 1 },
};

static const char *const policy_names[] = {
	[TIP_POLICY_LRU] = "lru", [TIP_POLICY_MRU] = "mru", NULL
};

static const char *const class_names[] = {
	[TIP_CLASS_AUTO] = "auto",
	[TIP_CLASS_TEMPORAL] = "temporal",
	[TIP_CLASS_SEQUENTIAL] = "sequential",
	NULL
};

static int priority_arg(const char *option, const char *text)
{
	char *end;
	long priority = strtol(text, &end, 10);

	if (end == text || *end || priority < TIP_PRIORITY_MIN || priority > TIP_PRIORITY_MAX)
		die("%s takes a priority from %d to %d, not '%s'", option, TIP_PRIORITY_MIN,
		    TIP_PRIORITY_MAX, text);
	return priority;
}

static struct advice parse(enum tip_advice_op op, const char *text)
{
	const struct syntax *syntax = &syntaxes[op];
	struct advice advice = { .op = op, .option = syntax->option };
	char *rest = strdupa(text), *fields[3] = { };

	/* The last field is the rest, so that a path may hold colons. */
	for (int i = 0; i < syntax->colons; i++)
		fields[i] = strsep(&rest, ":");
	if (!rest || !*rest)
		die("%s takes %s, not '%s'", advice.option, syntax->form, text);
	if (op == TIP_SET_CLASS)
		advice.value = choice_arg(advice.option, fields[0], class_names);
	else
		advice.priority = priority_arg(advice.option, fields[0]);
	if (op == TIP_SET_POLICY)
		advice.value = choice_arg(advice.option, rest, policy_names);
	else
		advice.path = text + (rest - fields[0]);
	if (op == TIP_SET_TEMP_PRIORITY) {
		advice.offset = size_arg(advice.option, fields[1]);
		advice.length = size_arg(advice.option, fields[2]);
	}
	return advice;
}

void advice_add(struct advice_list *list, enum tip_advice_op op, const char *text)
{
	list->items = must(reallocarray(list->items, list->count + 1, sizeof(*list->items)));
	list->items[list->count++] = parse(op, text);
}

static int give(const struct advice *advice, int tip, int fd)
{
	switch (advice->op) {
	case TIP_SET_PRIORITY:
		return tip_set_priority(tip, fd, advice->priority);
	case TIP_SET_POLICY:
		return tip_set_policy(tip, advice->priority, advice->value);
	case TIP_SET_CLASS:
		return tip_set_class(tip, fd, advice->value);
	default:
		return tip_set_temp_priority(tip, fd, advice->offset, advice->length,
					     advice->priority);
	}
}

void advice_apply(const struct advice *advice, int tip)
{
	int err, fd = -1;

	if (advice->path) {
		fd = open(advice->path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
		if (fd < 0)
			die("%s: %s: %m", advice->option, advice->path);
	}
	err = give(advice, tip, fd);
	if (err && tip >= 0)
		die("%s: %s: %s", advice->option, advice->path ?: "refused",
		    err == -ESPIPE ? "not a regular file" : strerror(-err));
	if (fd >= 0)
		close(fd);
}
