/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BENCH_REPLAY_H
#define BENCH_REPLAY_H

#include <stdbool.h>
#include <stddef.h>

#include "script.h"
#include "tip.h"

#define PAGE 4096

/* The kernel cuts longer advice short, at the device's readahead or request size. */
#define MAX_ADVICE (128 << 10)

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

/* What one thread or process has read. */
struct reader {
	char *buffer;
	uint64_t bytes, checksum, probes, probe_hits;
};

/* One way to use what a workload discloses. Every member but the name is optional. */
struct engine {
	const char *name;
	void (*start)(void);
	/* Plays the whole script, in place of play_ops(). */
	void (*play)(struct reader *total);
	void (*disclose)(const struct disclosure *disclosure);
	void (*advise)(const struct op *op);
	/* In place of read_plainly(). */
	void (*read)(struct reader *reader, const struct op *op);
	/* Called before the file is closed. */
	void (*close)(uint32_t file);
	/* Adds members to the JSON report. */
	void (*finish)(void);
};

extern const struct engine fadvise_engine, keep_engine, uring_engine, direct_engine,
			   threads_engine, flood_engine, tip_engine;

/* play.c */
void play_start(const struct engine *chosen);
void play_ops(struct reader *reader, size_t first, size_t end);
void play_report(const struct reader *total);
void read_plainly(struct reader *reader, const struct op *op);
void read_from(struct reader *reader, int fd, const struct op *op);
void use_data(struct reader *reader, const char *data, uint64_t offset, uint64_t length);
void reader_add(struct reader *total, const struct reader *part);

/* openers.c */
void openers_start(size_t count);
void openers_disclose(const struct disclosure *disclosure);

/* script.c */
extern struct script script;

void script_load(const char *path, char **options);
uint64_t option(const char *name);
void *allocate(size_t bytes);
const struct op *next_known_read(size_t *cursor);
const char *file_name(uint32_t file);
int file_open(uint32_t file);
int file_fd(uint32_t file);
void file_close(uint32_t file);
const char *file_map(uint32_t file);
size_t file_cached_pages(uint32_t file, uint64_t offset, uint64_t length);

static inline uint64_t first_page(const struct op *op)
{
	return op->offset / PAGE;
}

static inline uint64_t last_page(const struct op *op)
{
	return (op->offset + op->length - 1) / PAGE;
}

#endif
