// SPDX-License-Identifier: GPL-2.0
/*
 * Plays the script of the bound. It uses no data, so it needs a single buffer, and a
 * read waits for whichever request ends first.
 */
#include "replay.h"
#include "ring.h"

static struct io_uring ring;
static size_t depth, cursor, submitted, used;
static char *buffer;

static void start(void)
{
	depth = option("depth");
	ring_start(&ring, depth);
	buffer = allocate(script.head.max_read);
}

static void fill_queue(void)
{
	const struct op *op;

	for (; submitted - used < depth && (op = next_known_read(&cursor)); cursor++) {
		io_uring_prep_read(io_uring_get_sqe(&ring), file_fd(op->file), buffer, op->length,
				   op->offset);
		/* The device must not stand idle while the next files are opened. */
		if (++submitted % 16 == 0)
			ring_submit(&ring);
	}
	ring_submit(&ring);
}

static void disclose(const struct disclosure *disclosure)
{
	(void)disclosure;
	fill_queue();
}

static void read_any(struct reader *reader, const struct op *op)
{
	if (submitted - used <= depth - depth / 8)
		fill_queue();
	ring_reap(&ring);
	used++;
	reader->bytes += op->length;
}

const struct engine flood_engine = {
	.name = "flood",
	.start = start,
	.disclose = disclose,
	.read = read_any,
};
