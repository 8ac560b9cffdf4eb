/* SPDX-License-Identifier: GPL-2.0 */
/* The io_uring of the engines that have one. */
#ifndef BENCH_RING_H
#define BENCH_RING_H

#include <err.h>
#include <errno.h>
#include <liburing.h>

static inline void ring_start(struct io_uring *ring, size_t depth)
{
	errno = -io_uring_queue_init(depth, ring, 0);
	if (errno)
		err(1, "io_uring of depth %zu", depth);
}

static inline void ring_submit(struct io_uring *ring)
{
	if (io_uring_sq_ready(ring) && io_uring_submit(ring) < 0)
		errx(1, "io_uring took no reads");
}

/* Waits for any read, and returns its tag. */
static inline uint64_t ring_reap(struct io_uring *ring)
{
	struct io_uring_cqe *cqe;
	uint64_t tag;

	errno = -io_uring_wait_cqe(ring, &cqe);
	if (errno || cqe->res < 0) {
		errno = errno ?: -cqe->res;
		err(1, "io_uring read");
	}
	tag = io_uring_cqe_get_data64(cqe);
	io_uring_cqe_seen(ring, cqe);
	return tag;
}

#endif
