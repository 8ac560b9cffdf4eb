// SPDX-License-Identifier: GPL-2.0
/*
 * Plays the script of the bound. It uses no data, so it needs a single buffer, and a
 * read waits for whichever request ends first.
 */
#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "replay.h"
#include "ring.h"

static struct io_uring ring;
static size_t depth, cursor, submitted, used;
static struct iovec buffer;
static bool registered;

static void start(void)
{
	depth = option("depth");
	ring_start(&ring, depth);
	buffer.iov_len = script.head.max_read + 2 * PAGE;
	buffer.iov_base = allocate(buffer.iov_len);
	registered = !io_uring_register_buffers(&ring, &buffer, 1);
}

/* The least that O_DIRECT can read. All the files are on one device. */
static uint64_t sector_size(int fd)
{
	static struct statx status;

	if (!status.stx_mask && statx(fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &status))
		err(1, "statx");
	return status.stx_dio_offset_align ?: PAGE;
}

static void prepare_read(const struct op *op)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(&ring);
	int fd = file_fd(op->file);
	uint64_t start = op->offset - op->offset % sector_size(fd);
	uint64_t length = roundup(op->offset + op->length, sector_size(fd)) - start;

	if (registered)
		io_uring_prep_read_fixed(sqe, fd, buffer.iov_base, length, start, 0);
	else
		io_uring_prep_read(sqe, fd, buffer.iov_base, length, start);
}

static void fill_queue(void)
{
	const struct op *op;

	for (; submitted - used < depth && (op = next_known_read(&cursor)); cursor++) {
		prepare_read(op);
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
