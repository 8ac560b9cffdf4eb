// SPDX-License-Identifier: GPL-2.0
/*
 * The program rewritten for io_uring: it keeps the next disclosed reads in
 * flight, each into a buffer of its own, and uses them in order.
 *
 * The flood engine measures the device for the bound. It uses no data, so it
 * waits for whichever read ends first and needs a single buffer.
 */
#include <err.h>
#include <errno.h>
#include <liburing.h>

#include "replay.h"

static struct io_uring ring;
static size_t depth, cursor, submitted, used, stride;
static char *buffers;
static bool *arrived;

static char *buffer(size_t sequence)
{
	return buffers + sequence % depth * stride;
}

static void start_flood(void)
{
	depth = option("depth");
	errno = -io_uring_queue_init(depth, &ring, 0);
	if (errno)
		err(1, "io_uring of depth %zu", depth);
	buffers = allocate(depth * stride + script.head.max_read);
	arrived = allocate(depth);
}

static void start(void)
{
	stride = script.head.max_read;
	start_flood();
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
	if (io_uring_sq_ready(&ring) && io_uring_submit(&ring) < 0)
		errx(1, "io_uring took no reads");
}

static void reap(void)
{
	struct io_uring_cqe *cqe;

	errno = -io_uring_wait_cqe(&ring, &cqe);
	if (errno || cqe->res < 0) {
		errno = errno ?: -cqe->res;
		err(1, "io_uring read");
	}
	arrived[io_uring_cqe_get_data64(cqe)] = true;
	io_uring_cqe_seen(&ring, cqe);
}

static void disclose(const struct disclosure *disclosure)
{
	(void)disclosure;
	fill_queue();
}

static const char *read_in_order(const struct op *op)
{
	bool *ready = &arrived[used % depth];

	/* While data is at hand, let a few reads gather and share a system call. */
	if (!*ready || submitted - used <= depth - depth / 8)
		fill_queue();
	if (!(op->flags & READ_HINTED))
		return NULL;
	while (!*ready)
		reap();
	*ready = false;
	return buffer(used++);
}

static const char *read_any(const struct op *op)
{
	(void)op;
	fill_queue();
	reap();
	used++;
	return buffers;
}

const struct engine uring_engine = {
	.name = "uring",
	.start = start,
	.disclose = disclose,
	.read = read_in_order,
};

const struct engine flood_engine = {
	.name = "flood",
	.start = start_flood,
	.read = read_any,
};
