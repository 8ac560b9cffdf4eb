// SPDX-License-Identifier: GPL-2.0
/*
 * The program rewritten as a database would be: O_DIRECT reads through io_uring, into a
 * cache of its own, where the data is used without a copy. It fetches up to `depth` blocks
 * of 8 KiB ahead, and joins adjacent ones into one request.
 */
#include <stdio.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "cache.h"
#include "replay.h"
#include "ring.h"

#define MAX_REQUEST_PAGES	128
#define HUGE_PAGE		(2 << 20)
/* What this file and cache.c keep for each frame, with the page tables. */
#define BYTES_A_FRAME		(PAGE + 184)

static struct frame {
	uint32_t rest;		/* the next frame of its request */
	bool loading;
	bool ahead;		/* fetched for a use that has not come yet */
} *frames;
static char *memory;
static uint32_t nr_frames;

static struct io_uring ring;
static bool registered;
static struct iovec *pieces;	/* of the requests that have not been submitted */
static uint32_t nr_pieces;

/* The request that is being put together. */
static struct {
	uint32_t file, index, nr_pages, first_piece, first_frame, last_frame;
} request;

static size_t cursor;				/* the first op that the cache has not heard of */
static uint32_t expected, fetched, consumed;	/* the last use of each kind */
static uint32_t window, nr_ahead;		/* in pages */
static unsigned long long nr_loaded;

static char *data_of(uint32_t frame)
{
	return memory + (size_t)(frame - 1) * PAGE;
}

static uint32_t longest_read(void)
{
	return script.head.max_read / PAGE + 2;
}

static void start(void)
{
	struct iovec all;

	nr_frames = MAX(option("cache") / BYTES_A_FRAME, 8 * longest_read());
	window = MAX(MIN(2 * option("depth"), nr_frames / 2), longest_read());
	cache_start(nr_frames, longest_read());
	frames = allocate((nr_frames + 1) * sizeof(*frames));
	pieces = allocate((window + 2 * longest_read()) * sizeof(*pieces));
	ring_start(&ring, window + 2 * longest_read());

	all.iov_len = (size_t)nr_frames * PAGE;
	all.iov_base = (void *)roundup((uintptr_t)allocate(all.iov_len + HUGE_PAGE), HUGE_PAGE);
	memory = all.iov_base;
	madvise(memory, all.iov_len, MADV_HUGEPAGE);
	/* An ordinary user may not pin so much. */
	registered = !io_uring_register_buffers(&ring, &all, 1);
}

static void end_request(void)
{
	const struct iovec *first = &pieces[request.first_piece];
	uint32_t count = nr_pieces - request.first_piece;
	uint64_t offset = (uint64_t)request.index * PAGE;
	struct io_uring_sqe *sqe;

	if (!request.nr_pages)
		return;
	sqe = io_uring_get_sqe(&ring);
	if (count == 1 && registered)
		io_uring_prep_read_fixed(sqe, file_fd(request.file), first->iov_base,
					 first->iov_len, offset, 0);
	else
		io_uring_prep_readv(sqe, file_fd(request.file), first, count, offset);
	io_uring_sqe_set_data64(sqe, request.first_frame);
	request.nr_pages = 0;
}

static void submit(void)
{
	end_request();
	ring_submit(&ring);
	nr_pieces = 0;
}

static void load(const struct page *page)
{
	if (page->file != request.file || page->index != request.index + request.nr_pages ||
	    request.nr_pages == MAX_REQUEST_PAGES) {
		end_request();
		/* The device must not stand idle while the next files are opened. */
		if (io_uring_sq_ready(&ring) >= 16)
			submit();
	}
	if (request.nr_pages) {
		frames[request.last_frame].rest = page->frame;
	} else {
		request.file = page->file;
		request.index = page->index;
		request.first_piece = nr_pieces;
		request.first_frame = page->frame;
	}
	if (request.nr_pages++ && page->frame == request.last_frame + 1)
		pieces[nr_pieces - 1].iov_len += PAGE;
	else
		pieces[nr_pieces++] = (struct iovec){ data_of(page->frame), PAGE };
	request.last_frame = page->frame;
	frames[page->frame] = (struct frame){ .loading = true };
	nr_loaded++;
}

static void look_ahead(void)
{
	const struct op *op;

	for (; cache_can_expect(longest_read()) && (op = next_known_read(&cursor)); cursor++)
		for (uint64_t index = first_page(op); index <= last_page(op); index++)
			expected = cache_expect(op->file, index);
}

/* Whatever is needed up to `fetched` stays cached, so that must leave some frames over. */
static void prefetch(uint32_t needed)
{
	look_ahead();
	for (; fetched < expected && fetched - consumed < nr_frames * 3 / 4; fetched++) {
		struct page *page = cache_page_of(fetched + 1);

		if (page->frame)
			continue;
		if ((nr_ahead >= window && fetched >= needed) || !cache_give_frame(page, fetched + 1))
			break;
		cache_release(page);
		load(page);
		frames[page->frame].ahead = true;
		nr_ahead++;
	}
	submit();
}

static void disclose(const struct disclosure *disclosure)
{
	(void)disclosure;
	prefetch(0);
}

static void use_page(struct reader *reader, const struct op *op, const struct page *page)
{
	uint64_t base = (uint64_t)page->index * PAGE, from = MAX(op->offset, base);

	while (frames[page->frame].loading)
		for (uint32_t frame = ring_reap(&ring); frame; frame = frames[frame].rest)
			frames[frame].loading = false;
	use_data(reader, data_of(page->frame) + from - base, from,
		 MIN(op->offset + op->length, base + PAGE) - from);
}

static void read_disclosed(struct reader *reader, const struct op *op, uint32_t count)
{
	static uint32_t next_refill;

	/* An eighth of the window at a time, so that requests are large and share a system call. */
	if (fetched < consumed + count || consumed >= next_refill) {
		prefetch(consumed + count);
		next_refill = consumed + window / 8;
	}
	for (uint32_t use = consumed + 1; use <= consumed + count; use++) {
		const struct page *page = cache_page_of(use);

		use_page(reader, op, page);
		nr_ahead -= frames[page->frame].ahead;
		frames[page->frame].ahead = false;
	}
	cache_consume(consumed + 1, count);
	consumed += count;
}

static void read_on_demand(struct reader *reader, const struct op *op, uint32_t count)
{
	struct page *pages[count];

	for (uint32_t i = 0; i < count; i++)
		pages[i] = cache_hold(op->file, first_page(op) + i);
	for (uint32_t i = 0; i < count; i++) {
		if (pages[i]->frame)
			continue;
		if (!cache_give_frame(pages[i], fetched))
			errx(1, "the cache has no frame to spare");
		load(pages[i]);
	}
	submit();
	for (uint32_t i = 0; i < count; i++) {
		use_page(reader, op, pages[i]);
		cache_release(pages[i]);
	}
}

static void read_cached(struct reader *reader, const struct op *op)
{
	uint32_t count = last_page(op) - first_page(op) + 1;

	if (op->flags & READ_HINTED)
		read_disclosed(reader, op, count);
	else
		read_on_demand(reader, op, count);
}

static void show_counters(void)
{
	printf(", \"frames\": %u, \"loaded\": %llu", nr_frames, nr_loaded);
}

const struct engine direct_engine = {
	.name = "direct",
	.start = start,
	.disclose = disclose,
	.read = read_cached,
	.finish = show_counters,
};
