// SPDX-License-Identifier: GPL-2.0
/*
 * Prefetching as databases do it: POSIX_FADV_WILLNEED, a fixed window ahead.
 *
 * The keep engine also keeps what fits. The first bytes that it reads stay cached and are
 * never advised again. It drops the others behind the reader, so that LRU never acts.
 */
#include <err.h>
#include <fcntl.h>
#include <sys/param.h>

#include "replay.h"

/* A page's byte is this, or else how many reads in the window begin in that page. */
#define KEPT 0xff

static uint64_t window, step, ahead, room_to_keep;
static size_t cursor;
static uint8_t **pages;		/* of each file; only the keep engine has them */
static uint8_t *advised;	/* a bit for each op */
static struct op behind;	/* read, and not yet dropped */

static void advise(const struct op *op, uint64_t length, int advice)
{
	if (posix_fadvise(file_fd(op->file), op->offset, length, advice))
		errx(1, "%s takes no advice", file_name(op->file));
}

static void start(void)
{
	window = option("window");
	step = MIN(window / 2, MAX_ADVICE);
}

static void start_keeping(void)
{
	uint64_t total = 0;
	uint8_t *next;

	start();
	room_to_keep = option("cache") > window ? (option("cache") - window) / PAGE : 0;
	advised = allocate(howmany(script.head.nr_ops, NBBY));
	pages = allocate(script.head.nr_files * sizeof(*pages));
	for (uint32_t file = 0; file < script.head.nr_files; file++)
		total += howmany(script.files[file].size, PAGE);
	next = allocate(total);
	for (uint32_t file = 0; file < script.head.nr_files; file++) {
		pages[file] = next;
		next += howmany(script.files[file].size, PAGE);
	}
}

static bool is_kept(const struct op *op)
{
	return pages && pages[op->file][first_page(op)] == KEPT &&
	       pages[op->file][last_page(op)] == KEPT;
}

static void enter_window(const struct op *op)
{
	uint8_t *state = pages[op->file];

	setbit(advised, op - script.ops);
	if (room_to_keep > last_page(op) - first_page(op)) {
		for (uint64_t page = first_page(op); page <= last_page(op); page++) {
			room_to_keep -= state[page] != KEPT;
			state[page] = KEPT;
		}
	} else if (state[first_page(op)] < KEPT - 1) {
		state[first_page(op)]++;
	}
}

/* Adjacent reads are advised together, or the device would see only small requests. */
static uint64_t gather(const struct op *first, size_t *end)
{
	uint64_t length = first->length;
	const struct op *op;

	for (*end = cursor + 1; (op = next_known_read(end)); ++*end) {
		if (op->file != first->file || op->offset != first->offset + length ||
		    length + op->length > step || is_kept(op))
			break;
		length += op->length;
	}
	return length;
}

static void fill_window(void)
{
	static uint64_t length;		/* gathered at the cursor, and waiting for room */
	static size_t end;
	const struct op *op;

	while ((op = next_known_read(&cursor))) {
		if (!length && is_kept(op)) {
			cursor++;
			continue;
		}
		if (!length)
			length = gather(op, &end);
		if (ahead && ahead + length > window)
			return;
		advise(op, length, POSIX_FADV_WILLNEED);
		for (; pages && op < script.ops + end; op++)
			if (op->flags & READ_HINTED)
				enter_window(op);
		ahead += length;
		cursor = end;
		length = 0;
	}
}

static void disclose(const struct disclosure *disclosure)
{
	(void)disclosure;
	fill_window();
}

static void read_in_window(struct reader *reader, const struct op *op)
{
	fill_window();
	if (op->flags & READ_HINTED)
		ahead -= op->length;
	read_plainly(reader, op);
}

static void drop_behind(uint32_t file)
{
	if (behind.length && behind.file == file) {
		advise(&behind, behind.length, POSIX_FADV_DONTNEED);
		behind.length = 0;
	}
}

static void read_and_drop(struct reader *reader, const struct op *op)
{
	uint8_t *state = &pages[op->file][first_page(op)];

	fill_window();
	read_plainly(reader, op);
	if (isclr(advised, op - script.ops))
		return;
	ahead -= op->length;
	if (*state == KEPT || (*state && --*state))
		return;
	if (op->file != behind.file || op->offset != behind.offset + behind.length)
		drop_behind(behind.file);
	if (behind.length)
		behind.length += op->length;
	else
		behind = *op;
	if (behind.length >= step)
		drop_behind(behind.file);
}

const struct engine fadvise_engine = {
	.name = "fadvise",
	.start = start,
	.disclose = disclose,
	.read = read_in_window,
};

const struct engine keep_engine = {
	.name = "keep",
	.start = start_keeping,
	.disclose = disclose,
	.read = read_and_drop,
	.close = drop_behind,
};
