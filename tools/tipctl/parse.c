// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tip.h>

#include "parse.h"
#include "util.h"

const char *const timing_names[] = {
	[TIP_TIMING_ADAPTIVE] = "adaptive",
	[TIP_TIMING_HORIZON] = "horizon",
	[TIP_TIMING_EARLY] = "early",
	[TIP_TIMING_LATE] = "late",
	[TIP_TIMING_NONE] = "none",
	NULL
};

const char *const allocator_names[] = {
	[TIP_ALLOCATOR_COST_BENEFIT] = "cost-benefit",
	[TIP_ALLOCATOR_LRU_SP] = "lru-sp",
	NULL
};

const char *name_of(const char *const *names, unsigned int index)
{
	while (*names && index--)
		names++;
	return *names ?: "unknown";
}

/* Returns what follows the digits, or NULL if there are none or too many. */
static const char *scan_digits(const char *text, uint64_t *value)
{
	const char *start = text;
	uint64_t sum = 0;

	for (; *text >= '0' && *text <= '9'; text++)
		if (__builtin_mul_overflow(sum, 10, &sum) ||
		    __builtin_add_overflow(sum, *text - '0', &sum))
			return NULL;
	*value = sum;
	return text == start ? NULL : text;
}

bool parse_count(const char *text, uint64_t *count)
{
	text = scan_digits(text, count);
	return text && !*text;
}

/* A decimal number and a unit. @unit_of gives 0 for a unit that it does not know. */
static bool parse_scaled(const char *text, uint64_t (*unit_of)(const char *), uint64_t *value)
{
	uint64_t whole, unit, fraction = 0;
	const char *point = scan_digits(text, &whole), *end = point;

	if (!point)
		return false;
	if (*point == '.')
		end += 1 + strspn(point + 1, "0123456789");
	unit = unit_of(end + (*end == ' ' && end[1]));
	if (!unit || end == point + 1 || (unit == 1 && end != point))
		return false;
	while (end > point + 1)
		fraction = (fraction + (*--end - '0') * unit) / 10;
	return !__builtin_mul_overflow(whole, unit, value) &&
	       !__builtin_add_overflow(*value, fraction, value);
}

static uint64_t size_unit(const char *name)
{
	static const char letters[] = "kmgtp";
	const char *letter;

	if (!*name || !strcasecmp(name, "b"))
		return 1;
	letter = strchr(letters, *name++ | 0x20);
	if (!letter || (*name && strcasecmp(name, "b") && strcasecmp(name, "ib")))
		return 0;
	return 1024ULL << 10 * (letter - letters);
}

static uint64_t time_unit(const char *name)
{
	if (!strcmp(name, "ns"))
		return 1;
	if (!strcmp(name, "us") || !strcmp(name, "\u00b5s") || !strcmp(name, "\u03bcs"))
		return 1000;
	if (!strcmp(name, "ms"))
		return 1000000;
	return strcmp(name, "s") ? 0 : 1000000000;
}

bool parse_size(const char *text, uint64_t *bytes)
{
	return parse_scaled(text, size_unit, bytes);
}

bool parse_time(const char *text, uint64_t *ns)
{
	return parse_scaled(text, time_unit, ns);
}

uint64_t count_arg(const char *option, const char *text)
{
	uint64_t count;

	if (!parse_count(text, &count))
		die("%s takes a whole number, not '%s'", option, text);
	return count;
}

uint64_t size_arg(const char *option, const char *text)
{
	uint64_t bytes;

	if (!parse_size(text, &bytes))
		die("%s takes a size such as 4096, 64K or 1.5G, not '%s'", option, text);
	return bytes;
}

uint64_t time_arg(const char *option, const char *text)
{
	uint64_t ns;

	if (!parse_time(text, &ns))
		die("%s takes a time such as 243us, 15ms or 2s, not '%s'", option, text);
	return ns;
}

unsigned int choice_arg(const char *option, const char *text, const char *const *names)
{
	char *list;
	size_t size;
	FILE *stream;

	for (unsigned int i = 0; names[i]; i++)
		if (!strcmp(text, names[i]))
			return i;
	stream = must(open_memstream(&list, &size));
	for (unsigned int i = 0; names[i]; i++)
		fprintf(stream, "%s%s", !i ? "" : names[i + 1] ? ", " : " or ", names[i]);
	fclose(stream);
	die("%s takes %s, not '%s'", option, list, text);
}

/* The long options so far, each once. No command has as many. */
static const char *given[64];

static void note_given(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(given); i++) {
		if (!given[i] || given[i] == name) {
			given[i] = name;
			return;
		}
	}
}

/* @names are separated by spaces. */
void say_no_effect(const char *names, const char *condition)
{
	char *rest = strdupa(names), *name;

	while ((name = strsep(&rest, " "))) {
		for (size_t i = 0; i < ARRAY_SIZE(given) && given[i]; i++) {
			if (strcmp(given[i], name))
				continue;
			say("--%s has no effect %s", name, condition);
			given[i] = "";
		}
	}
}

int next_option(int argc, char **argv, const char *letters, const struct option *options,
		const char *help)
{
	int before = optind, index = -1, option = getopt_long(argc, argv, letters, options, &index);
	/* In a bundle of letters, optind has not moved on yet. */
	const char *word = argv[optind > before ? optind - 1 : optind];

	if (option == ':')
		die("%s needs a value", word);
	if (option == '?')
		die("unknown option '%s'; see tipctl %s --help", word, argv[0]);
	if (option == 'h') {
		fputs(help, stdout);
		exit(0);
	}
	if (index >= 0)
		note_given(options[index].name);
	return option;
}
