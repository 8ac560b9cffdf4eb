// SPDX-License-Identifier: GPL-2.0
/* Prefetching as databases do it: POSIX_FADV_WILLNEED, a fixed window ahead. */
#include <err.h>
#include <fcntl.h>
#include <sys/param.h>

#include "replay.h"

/* The kernel cuts longer advice short, at the device's readahead or request size. */
#define MAX_ADVICE (128 << 10)

static uint64_t window, step, ahead;
static size_t cursor;

static void start(void)
{
	window = option("window");
	step = MIN(window / 2, MAX_ADVICE);
}

/* Adjacent reads are advised together, or the device would see only small requests. */
static uint64_t gather(const struct op *first, size_t *end)
{
	uint64_t length = first->length;
	const struct op *op;

	for (*end = cursor + 1; (op = next_known_read(end)); ++*end) {
		if (op->file != first->file || op->offset != first->offset + length ||
		    length + op->length > step)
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
		if (!length)
			length = gather(op, &end);
		if (ahead && ahead + length > window)
			return;
		if (posix_fadvise(file_fd(op->file), op->offset, length, POSIX_FADV_WILLNEED))
			errx(1, "%s takes no advice", file_name(op->file));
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

static const char *before_read(const struct op *op)
{
	fill_window();
	if (op->flags & READ_HINTED)
		ahead -= op->length;
	return NULL;
}

const struct engine fadvise_engine = {
	.name = "fadvise",
	.start = start,
	.disclose = disclose,
	.read = before_read,
};
