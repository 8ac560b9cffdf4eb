// SPDX-License-Identifier: GPL-2.0
/*
 * Plays the script of the bound. It uses no data, so it needs a single buffer, and a
 * read waits for whichever request ends first. Threads may look the names up ahead of it.
 */
#include <pthread.h>
#include <sys/param.h>
#include <unistd.h>

#include "replay.h"
#include "ring.h"

#define MAX_OPENERS 64

static struct io_uring ring;
static size_t depth, cursor, submitted, used;
static char *buffer;

static struct opener {
	pthread_t thread;
	const struct hint *next, *end;
} openers[MAX_OPENERS];
static size_t nr_openers;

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

static void *look_up(void *argument)
{
	for (struct opener *opener = argument; opener->next < opener->end; opener->next++)
		if (access(file_name(opener->next->file), F_OK))
			err(1, "%s", file_name(opener->next->file));
	return NULL;
}

/* The hints name the files that have not been read before. Each thread takes a slice. */
static void start_openers(const struct disclosure *disclosure)
{
	const struct hint *hints = &script.hints[disclosure->first_hint];
	size_t count = MIN(MIN(option("openers"), MAX_OPENERS), disclosure->nr_hints / 2);

	while (nr_openers)
		pthread_join(openers[--nr_openers].thread, NULL);
	for (; nr_openers < count; nr_openers++) {
		struct opener *opener = &openers[nr_openers];

		opener->next = hints + disclosure->nr_hints * nr_openers / count;
		opener->end = hints + disclosure->nr_hints * (nr_openers + 1) / count;
		if (pthread_create(&opener->thread, NULL, look_up, opener))
			errx(1, "cannot start a thread");
	}
}

static void disclose(const struct disclosure *disclosure)
{
	start_openers(disclosure);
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
