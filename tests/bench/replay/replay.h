/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BENCH_REPLAY_H
#define BENCH_REPLAY_H

#include <stdbool.h>
#include <stddef.h>

#include "script.h"
#include "tip.h"

struct script {
	struct script_header head;
	const struct script_file *files;
	const struct op *ops;
	const struct disclosure *disclosures;
	const struct hint *hints;
	const struct tip_extent *extents;
	const char *names;
	size_t known;		/* of the latest disclosure */
};

/* One way to use what a workload discloses. Every member but the name is optional. */
struct engine {
	const char *name;
	void (*start)(void);
	void (*disclose)(const struct disclosure *disclosure);
	void (*advise)(const struct op *op);
	/* Called before each read. Returns its data, or NULL to have it read as usual. */
	const char *(*read)(const struct op *op);
	/* Adds members to the JSON report. */
	void (*finish)(void);
};

extern struct script script;
extern const struct engine fadvise_engine, uring_engine, flood_engine, tip_engine;

uint64_t option(const char *name);
void *allocate(size_t bytes);

void script_load(const char *path);
const struct op *next_known_read(size_t *cursor);
const char *file_name(uint32_t file);
int file_fd(uint32_t file);
void file_close(uint32_t file);
const char *file_map(uint32_t file);
size_t file_cached_pages(uint32_t file, uint64_t offset, uint64_t length);

#endif
