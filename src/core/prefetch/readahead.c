// SPDX-License-Identifier: GPL-2.0
/*
 * Patterns in unhinted reads: forward, backward and strided runs, several to a
 * file. A run never guesses more than a few times what it has confirmed, so a
 * wrong one costs little, and it ends as soon as the reads go elsewhere.
 */
#include "guesses.h"

/* Each read searches them. trail_behind() finds a forward run that has lost its place. */
#define RUNS			8
/* The kernel's own first window is four times the read, and at least four pages. */
#define RAMP			4
#define MIN_WINDOW		4U
/* Blocks. Random reads of a half-cached file leave so many in a row once in thousands. */
#define MIN_TRAIL		12

struct tip_run {
	u32 first;		/* of its last read */
	u32 count;
	s32 stride;		/* 0 if sequential */
	u32 confirmed;		/* blocks that were read as expected */
	u32 ahead;		/* blocks looked at beyond the last read */
	u32 used;		/* when, on the file's clock */
};

struct tip_runs {
	struct tip_run runs[RUNS];
	u32 clock;
	u32 latest;		/* the run of the last read */
};

/**
 * tip_run_is_sequential() - ask whether a run goes forward without a stride
 * @run: or NULL
 *
 * Return: true if so.
 */
bool tip_run_is_sequential(const struct tip_run *run)
{
	return run && !run->stride;
}

static bool leaves_gaps(const struct tip_run *run)
{
	return run->stride && run->stride != -(s32)run->count;
}

/* A lone rotating disk makes one seek for each stride, and only one at a time. */
static bool seeks_in_turn(const struct tip_device *device, const struct tip_run *run)
{
	return leaves_gaps(run) && device->rotational && !device->stripe;
}

/* A forward run may skip a little, within what has been read ahead for it. */
static bool continues(const struct tip_run *run, u32 first)
{
	u32 gap = first - (run->first + run->count);

	if (gap > TIP_CLUSTER)
		return false;
	if (!run->count || !gap)
		return run->count;
	return !run->stride && run->confirmed &&
	       gap <= clamp_t(u32, run->ahead, min(run->confirmed, MIN_WINDOW), TIP_CLUSTER);
}

static bool strides(const struct tip_run *run, u32 first, u32 count)
{
	return first == run->first + run->stride && run->stride && count == run->count;
}

static struct tip_run *advance(struct tip_runs *runs, struct tip_run *run, u32 first, u32 count)
{
	if (run->count && !run->stride)
		run->ahead -= min(run->ahead, first - (run->first + run->count));
	run->first = first;
	run->count = count;
	run->confirmed = min(run->confirmed + count, TIP_MAX_BUFFERS);
	run->ahead -= min(run->ahead, count);
	run->used = runs->clock;
	runs->latest = run - runs->runs;
	return run;
}

/* Random reads pass through the unconfirmed slots, and spare live runs for a while. */
static struct tip_run *stalest(struct tip_runs *runs)
{
	struct tip_run *run, *best = NULL;
	u32 age, best_age = 0;

	for (run = runs->runs; run < runs->runs + RUNS; run++) {
		if (!run->count)
			return run;
		/* A confirmed run ages an eighth as fast, to outlast a round of the others. */
		age = (runs->clock - run->used) >> (run->confirmed ? 3 : 0);
		if (!best || age > best_age) {
			best = run;
			best_age = age;
		}
	}
	return best;
}

static struct tip_run *find_run(struct tip_runs *runs, u32 first, u32 count)
{
	u32 i;

	/* The latest comes first, or a multiple of its stride could take some of its reads. */
	for (i = 0; i < RUNS; i++) {
		struct tip_run *run = &runs->runs[(runs->latest + i) % RUNS];

		if (strides(run, first, count))
			return run;
		if (continues(run, first)) {
			if (run->stride)
				*run = (struct tip_run) {};
			return run;
		}
	}
	return NULL;
}

static bool guesses_are_good(const struct tip_pool *pool)
{
	/* Otherwise a program that reads only the heads of files would fetch a cluster of each. */
	return 2 * pool->guesses_used >= pool->guesses_made;
}

/* Guessed blocks in a row from @first, counted up to about a window of the kernel's. */
static u32 guessed_from(const struct tip_pool *pool, const struct tip_file *file, u32 first)
{
	const struct tip_buf *buf;
	u32 end = first;

	while (pool->queues[TIP_QUEUE_GUESSED].tracked && end - first < TIP_KERNEL_WINDOW &&
	       (buf = tip_buf_find(&pool->books, file, end)) && buf->queue == TIP_QUEUE_GUESSED)
		end = tip_buf_end(buf);
	return end - first;
}

/* A forward run needs no slot: it leaves a trail of cached blocks before its next miss or guess. */
static u32 trail_behind(const struct tip_pool *pool, const struct tip_access *access, u32 first)
{
	bool absent = test_bit(first - access->first, access->absent);
	u32 length = 0;

	/* Reading around any fault leaves a trail too, so only a guess leads a fault back to its run. */
	if (absent ? access->flags & TIP_ACCESS_FAULT : !guessed_from(pool, access->file, first))
		return 0;
	while (length < min(first, TIP_KERNEL_WINDOW) &&
	       tip_host_cached(access->file, first - length - 1))
		length++;
	return length > access->count && (!absent || length >= MIN_TRAIL) ? length : 0;
}

/* There may be hundreds of such runs, so each has a window like the kernel's, topped up late. */
static void resume(const struct tip_pool *pool, const struct tip_file *file, struct tip_run *run,
		   u32 trail)
{
	run->confirmed = DIV_ROUND_UP(min(trail + run->count, TIP_KERNEL_WINDOW), RAMP);
	run->ahead = guessed_from(pool, file, run->first + run->count);
	if (run->ahead > TIP_KERNEL_WINDOW / 4)
		run->ahead = max(run->ahead, RAMP * run->confirmed);
}

/* A lone fault books no block, so nothing else would keep its file until the next. */
static void remember(struct tip_pool *pool, struct tip_file *file)
{
	struct tip_faulted_files *faulted = pool->faulted_files;
	struct tip_file **slot = &faulted->files[faulted->oldest++ % TIP_FAULTED_FILES];

	if (*slot) {
		(*slot)->remembered = false;
		tip_file_put(&pool->books.plan, *slot);
	}
	*slot = file;
	if (file) {
		file->remembered = true;
		file->refs++;
	}
}

/**
 * tip_forget_faulted_files() - let go of the files that are kept for their runs
 * @pool: the pool
 */
void tip_forget_faulted_files(struct tip_pool *pool)
{
	int i;

	for (i = 0; i < TIP_FAULTED_FILES; i++)
		remember(pool, NULL);
}

/**
 * tip_run_follow() - fit an unhinted read into its file's runs
 * @pool: the pool
 * @access: the read
 * @first: the first block
 * @count: how many blocks
 *
 * Return: the one that it confirms, or NULL.
 */
struct tip_run *tip_run_follow(struct tip_pool *pool, struct tip_access *access, u32 first,
			       u32 count)
{
	struct tip_file *file = access->file;
	struct tip_runs *runs = file->runs;
	struct tip_run *run;
	bool expected;
	u32 before, trail = 0;

	if (!runs) {
		runs = tip_host_alloc(pool->books.memory, sizeof(*runs));
		if (!runs)
			return NULL;
		file->runs = runs;
	}
	if (access->flags & TIP_ACCESS_FAULT && !file->remembered)
		remember(pool, file);
	before = runs->runs[runs->latest].first;
	/* Some programs give that advice for any order but a random one. */
	expected = !first || (access->flags & TIP_ACCESS_SEQUENTIAL && first >= before);
	runs->clock++;
	run = find_run(runs, first, count);
	/* Forward runs that are read in turn look like strides too. */
	if (run ? run->stride > 0 : !expected)
		trail = trail_behind(pool, access, first);
	if (run && !trail)
		return advance(runs, run, first, count);

	run = run ?: stalest(runs);
	*run = (struct tip_run) { .stride = expected || trail ? 0 : first - before };
	advance(runs, run, first, count);
	if (trail)
		resume(pool, file, run, trail);
	if (expected || trail)
		return run;
	run->confirmed = 0;
	return NULL;
}

/**
 * tip_runs_finish() - free a file's runs
 * @file: the file
 *
 * A small file that was read to its end is not worth the memory of its runs.
 */
void tip_runs_finish(struct tip_file *file)
{
	tip_host_free(file->runs);
	file->runs = NULL;
}

static u32 window_of(const struct tip_pool *pool, const struct tip_access *access,
		     const struct tip_run *run, bool small)
{
	const struct tip_device *device = access->file->device;
	u32 window = max(RAMP * run->confirmed, MIN_WINDOW);

	if (access->stream && access->stream->config.flags & TIP_CONFIG_LOOKAHEAD)
		return run->stride ? 0 : run->count;
	/* The kernel's window for that advice is 256 KiB. */
	if (access->flags & TIP_ACCESS_SEQUENTIAL && !run->stride)
		window = max(window, 4U * TIP_CLUSTER);
	/* Once the head is there, the rest of a cluster is nearly free. */
	if (!run->stride && (small || device->rotational) && guesses_are_good(pool))
		window = max_t(u32, window, TIP_CLUSTER);
	/* A guess past the run's end then costs a whole miss. */
	if (seeks_in_turn(device, run))
		window = rounddown(run->confirmed / RAMP, run->count);
	return min3(window, min(device->max_readahead, pool->guess_window),
		    tip_widest_guess_window(pool));
}

/* Guess @count blocks from @first, which are @run->ahead away. Returns how many it dealt with. */
static u32 guess(struct tip_pool *pool, struct tip_access *access, const struct tip_run *run,
		 u32 first, u32 count)
{
	return tip_guess(pool, access, &(struct tip_guess) {
		.first = first,
		.count = count,
		.distance = run->ahead,
	});
}

static void guess_forward(struct tip_pool *pool, struct tip_access *access, struct tip_run *run,
			  u32 window)
{
	u32 start = run->first + run->count, end = start + window;

	/* End on a cluster's edge, so that later requests fit stripes and large folios. */
	if (window >= 2 * TIP_CLUSTER)
		end -= end % TIP_CLUSTER;
	end = min(end, access->file->blocks);
	if (start + run->ahead < end)
		run->ahead += guess(pool, access, run, start + run->ahead,
				    end - start - run->ahead);
}

static void guess_backward(struct tip_pool *pool, struct tip_access *access, struct tip_run *run,
			   u32 window)
{
	window = min(window, run->first);
	while (run->ahead < window) {
		u32 count = min(window - run->ahead, access->file->device->max_request);

		if (guess(pool, access, run, run->first - run->ahead - count, count) < count)
			return;
		run->ahead += count;
	}
}

static void guess_strided(struct tip_pool *pool, struct tip_access *access, struct tip_run *run,
			  u32 window)
{
	int budget = TIP_PLAN_FETCHES;

	while (run->ahead < window && budget--) {
		s64 first = run->first + (s64)run->stride * (run->ahead / run->count + 1);

		if (first < 0 || first + run->count > access->file->blocks ||
		    guess(pool, access, run, first, run->count) < run->count)
			return;
		run->ahead += run->count;
	}
}

/*
 * Where the block before a read is cached too, the kernel would have found a forward run. And
 * it reads around a fault, which serves several short strides.
 */
static void credit_guess(struct tip_pool *pool, const struct tip_access *access,
			 const struct tip_run *run)
{
	u32 misses = TIP_KERNEL_WINDOW;

	if (!run->stride || (run->stride > 0 && tip_host_cached(access->file, run->first - 1)))
		return;
	/* A lone disk has made the reader wait for it as long as for a miss. */
	if (seeks_in_turn(access->file->device, run) &&
	    test_bit(run->first - access->first, access->unready))
		return;
	if (access->flags & TIP_ACCESS_FAULT)
		misses = min_t(u32, run->stride < 0 ? -(u32)run->stride : run->stride, misses);
	tip_trial_guessed_stride(pool, &access->file->device->times, misses);
}

/* It goes forward, and had earned a window like the kernel's before this read. */
static bool is_established(const struct tip_run *run)
{
	return !run->stride && RAMP * run->confirmed >= TIP_KERNEL_WINDOW && run->confirmed > run->count;
}

/**
 * tip_read_ahead() - guess the next blocks of a run
 * @pool: the pool
 * @access: the read
 * @run: from tip_run_follow()
 * @missed: some of it was absent
 * @used_guess: the read has used one
 * @small: the file is in that class
 *
 * A run starts guessing at its first miss, so reads of cached data cost nothing more.
 */
void tip_read_ahead(struct tip_pool *pool, struct tip_access *access, struct tip_run *run,
		    bool missed, bool used_guess, bool small)
{
	u32 window;

	if (!missed && !used_guess && !run->ahead)
		return;
	if (used_guess)
		credit_guess(pool, access, run);
	if (missed && is_established(run) && !(access->flags & TIP_ACCESS_FAULT))
		tip_trial_run_misses(pool, &access->file->device->times);
	/* Whatever was read ahead has been lost. */
	if (missed)
		run->ahead = 0;
	access->following = true;
	access->streaming = !run->stride && run->confirmed >= TIP_CLUSTER;
	/* Half of the quarter after which the window is topped up. */
	access->max_untold = min(access->max_untold, run->ahead / 8);
	window = window_of(pool, access, run, small);
	/* Top up in large requests. */
	if (run->ahead > window - window / 4 || !window || access->flags & TIP_ACCESS_LATE)
		return;
	if (!run->stride)
		guess_forward(pool, access, run, window);
	else if (leaves_gaps(run))
		guess_strided(pool, access, run, window);
	else
		guess_backward(pool, access, run, window);
}
