// SPDX-License-Identifier: GPL-2.0
/* Schemes as the paper writes them: "SIZE/BLOCK Category, ...", where a size of x is the rest. */
#include <stdio.h>
#include <string.h>

#include "parse.h"
#include "schemes.h"
#include "util.h"

#define KIB		1024ULL
#define MIN_BLOCK	128
#define MAX_SIZE	(1ULL << 40)
#define REST		0

#define DATA		(BIT(ATTRIBUTE_SMALL) | BIT(ATTRIBUTE_LARGE))
#define EVERYTHING	(BIT(ATTRIBUTES) - 1)

static const struct category {
	const char *name, *short_name;
	u32 attributes;
} categories[] = {
	{ "ID", "ID", BIT(ATTRIBUTE_INODE) | BIT(ATTRIBUTE_DIRECTORY) },
	{ "General", "General", DATA },
	{ "Temporal", "temp", BIT(ATTRIBUTE_SMALL) },
	{ "Sequential", "seq", BIT(ATTRIBUTE_LARGE) },
	{ "Inode", "Inode", BIT(ATTRIBUTE_INODE) },
	{ "Unix", "Unix", BIT(ATTRIBUTE_DIRECTORY) | DATA },
};

/* Table 1. Each row holds from its size to the next row's. */
static const struct {
	u64 from;
	const char *text;
} variable_scheme[] = {
	{ 0, "16K/128 ID, x/4K General" },
	{ 64 * KIB, "32K/128 ID, x/8K General" },
	{ 128 * KIB, "64K/128 ID, x/16K General" },
	{ 256 * KIB, "64K/128 ID, x/4K Temporal, 64K/64K Sequential" },
	{ 1216 * KIB, "64K/128 ID, x/4K Temporal, 128K/64K Sequential" },
	{ 1280 * KIB, "128K/128 ID, x/4K Temporal, 128K/64K Sequential" },
	{ 6272 * KIB, "128K/128 ID, x/4K Temporal, 2M/128K Sequential" },
	{ 20608 * KIB, "128K/128 ID, x/4K Temporal, 4M/128K Sequential" },
	{ 26624 * KIB, "2M/128 ID, x/4K Temporal, 8M/128K Sequential" },
	{ 36864 * KIB, "4M/128 ID, x/4K Temporal, 16M/128K Sequential" },
};

static const char *expand_name(const char *text, u64 total)
{
	size_t row = ARRAY_SIZE(variable_scheme) - 1;

	if (!strcmp(text, "unix"))
		return "32K/128 Inode, x/4K Unix";
	if (strcmp(text, "variable"))
		return text;
	while (variable_scheme[row].from > total)
		row--;
	return variable_scheme[row].text;
}

static const struct category *category_named(const char *name)
{
	for (const struct category *at = categories; at < categories + ARRAY_SIZE(categories); at++)
		if (!strcasecmp(name, at->name) || !strcasecmp(name, at->short_name))
			return at;
	die("--scheme: '%s' is not ID, General, Temporal, Sequential, Inode or Unix", name);
}

static u64 parse_bytes(const char *text)
{
	uint64_t bytes;

	if (!parse_size(text, &bytes) || bytes < MIN_BLOCK || bytes > MAX_SIZE)
		die("--scheme: '%s' is not a size from %d to 1T", text, MIN_BLOCK);
	return bytes;
}

static struct partition parse_partition(const char *text)
{
	char size[24], block[24], name[24], more;
	const struct category *category;

	if (sscanf(text, " %23[^/ ] / %23s %23s %c", size, block, name, &more) != 3)
		die("--scheme takes unix, variable, adaptive or %s, not '%s'",
		    "SIZE/BLOCK CATEGORY,...", text);
	category = category_named(name);
	return (struct partition) {
		.size = strcasecmp(size, "x") ? parse_bytes(size) : REST,
		.block = parse_bytes(block),
		.category = category->name,
		.attributes = category->attributes,
	};
}

static void share_out(struct scheme *scheme, const char *text, u64 total)
{
	struct partition *at, *end = scheme->partitions + scheme->count, *rest = NULL;
	u64 fixed = 0;

	for (at = scheme->partitions; at < end; at++) {
		if (at->size == REST && rest)
			die("--scheme: '%s' has more than one x", text);
		if (at->size == REST)
			rest = at;
		else if (at->size < at->block)
			die("--scheme: in '%s', %s is smaller than its block", text, at->category);
		fixed += at->size;
	}
	if (!rest)
		return;
	if (total < fixed + rest->block)
		die("'%s' needs a --pool of at least %llu bytes", text, fixed + rest->block);
	rest->size = total - fixed;
}

struct scheme scheme_parse(const char *text, u64 total)
{
	struct scheme scheme = {};
	u32 covered = 0;
	char *rest;

	text = expand_name(text, total);
	for (rest = strdupa(text); rest;) {
		struct partition partition = parse_partition(strsep(&rest, ","));

		if (covered & partition.attributes)
			die("--scheme: in '%s', %s overlaps another subcache", text,
			    partition.category);
		covered |= partition.attributes;
		scheme.partitions[scheme.count++] = partition;
	}
	if (covered != EVERYTHING)
		die("--scheme: '%s' must cache inodes, directories, and small and large files",
		    text);
	share_out(&scheme, text, total);
	return scheme;
}

static void print_bytes(FILE *to, u64 bytes)
{
	if (bytes % KIB)
		fprintf(to, "%llu", bytes);
	else if (bytes % (KIB * KIB))
		fprintf(to, "%lluK", bytes / KIB);
	else
		fprintf(to, "%lluM", bytes / KIB / KIB);
}

char *scheme_format(const struct scheme *scheme)
{
	size_t size;
	char *text;
	FILE *to = must(open_memstream(&text, &size));

	for (u32 i = 0; i < scheme->count; i++) {
		fputs(i ? ", " : "", to);
		print_bytes(to, scheme->partitions[i].size);
		fputc('/', to);
		print_bytes(to, scheme->partitions[i].block);
		fprintf(to, " %s", scheme->partitions[i].category);
	}
	fclose(to);
	return must(text);
}
