// SPDX-License-Identifier: GPL-2.0
/*
 * The program rewritten for buffered io_uring: it keeps the next disclosed reads in
 * flight, each into a buffer of its own, and uses them in order.
 */
#include "replay.h"
#include "ring.h"

static struct io_uring ring;
static size_t depth, cursor, submitted, used;
static char *buffers;
static bool *arrived;

static char *buffer(size_t sequence)
{
	return buffers + sequence % depth * script.head.max_read;
}

static void start(void)
{
	depth = option("depth");
	ring_start(&ring, depth);
	buffers = allocate(depth * script.head.max_read);
	arrived = allocate(depth);
}

static void fill_queue(void)
{
	const struct op *op;

	for (; submitted - used < depth && (op = next_known_read(&cursor)); cursor++) {
		struct io_uring_sqe *sqe = io_uring_get_sqe(&ring);

		io_uring_prep_read(sqe, file_fd(op->file), buffer(submitted), op->length,
				   op->offset);
		io_uring_sqe_set_data64(sqe, submitted++ % depth);
	}
	ring_submit(&ring);
}

static void disclose(const struct disclosure *disclosure)
{
	(void)disclosure;
	fill_queue();
}

static void read_in_order(struct reader *reader, const struct op *op)
{
	bool *ready = &arrived[used % depth];

	/* While data is at hand, let a few reads gather and share a system call. */
	if (!*ready || submitted - used <= depth - depth / 8)
		fill_queue();
	if (!(op->flags & READ_HINTED)) {
		read_plainly(reader, op);
		return;
	}
	while (!*ready)
		arrived[ring_reap(&ring)] = true;
	*ready = false;
	use_data(reader, buffer(used++), op->offset, op->length);
}

const struct engine uring_engine = {
	.name = "uring",
	.start = start,
	.disclose = disclose,
	.read = read_in_order,
};
