/* SPDX-License-Identifier: GPL-2.0 */
/* The caches of the attribute-cache paper, beside the core's adaptive partitions. */
#ifndef SIM_SCHEMES_H
#define SIM_SCHEMES_H

#include "options.h"

/* What a request is for. */
enum attribute {
	ATTRIBUTE_INODE,
	ATTRIBUTE_DIRECTORY,
	ATTRIBUTE_SMALL,
	ATTRIBUTE_LARGE,
	ATTRIBUTES,
};

struct partition {
	u64 size, block;	/* bytes */
	const char *category;
	u32 attributes;		/* a bit for each that it caches */
};

struct scheme {
	struct partition partitions[ATTRIBUTES];
	u32 count;
};

struct scheme_counts {
	u64 reads;
	u64 read_misses;
	u64 read_bytes;
	u64 write_expulsions;
};

/* notation.c. @text is "unix", "variable" or the paper's notation. Dies if it is none. */
struct scheme scheme_parse(const char *text, u64 total);
/* The caller frees it. */
char *scheme_format(const struct scheme *scheme);

/* subcache.c: fully associative, LRU, allocating on writes, and non-volatile. */
struct subcache *subcache_new(const struct partition *partition, struct scheme_counts *counts);
void subcache_free(struct subcache *cache);

struct request {
	enum attribute attribute;
	u32 object;
	u64 offset, length;
	u64 size;		/* of the object */
	bool write;
};

void subcache_serve(struct subcache *cache, const struct request *request);

/* requests.c: the trace's own, and those for inodes and directories that it implies. */
void list_requests(const struct trace *trace, u64 large_file,
		   void (*serve)(void *context, const struct request *request), void *context);

/* schemes.c */
void compare_schemes(const struct options *options, const struct trace *trace);

#endif
