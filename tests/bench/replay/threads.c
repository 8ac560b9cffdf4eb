// SPDX-License-Identifier: GPL-2.0
/*
 * A pool of threads that share the disclosed reads. A thread takes a run of adjacent reads
 * and makes them at once. Whatever else follows them, such as computation, a disclosure or
 * an undisclosed read, depends on what came before, so for that it waits its turn.
 */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include "replay.h"

#define IDLE		SIZE_MAX
#define STACK_BYTES	(64 << 10)

struct thread {
	struct reader reader;
	pthread_t id;
	pthread_cond_t turn;
	size_t share;		/* its first op, or IDLE */
	uint32_t file;		/* the one that it last opened by name */
	int fd;
};

/* The lock guards these, and each thread's share. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t more = PTHREAD_COND_INITIALIZER;
static size_t next, known, nr_waiting;

static struct thread *threads;
static size_t nr_threads;

static bool is_hinted(size_t at)
{
	return at < script.head.nr_ops && (script.ops[at].flags & READ_HINTED);
}

static bool must_wait_for_hints(void)
{
	return is_hinted(next) && next >= known;
}

static size_t end_of_run(size_t first)
{
	const struct op *ops = script.ops;
	size_t end = first + is_hinted(first);

	while (end > first && end < known && is_hinted(end) && ops[end].file == ops[first].file &&
	       ops[end].offset == ops[end - 1].offset + ops[end - 1].length &&
	       ops[end].offset + ops[end].length - ops[first].offset <= MAX_ADVICE)
		end++;
	return end;
}

static int descriptor(struct thread *thread, uint32_t file)
{
	if (!script.files[file].by_name)
		return file_fd(file);
	if (thread->fd && thread->file == file)
		return thread->fd;
	if (thread->fd)
		close(thread->fd);
	thread->file = file;
	thread->fd = file_open(file);
	return thread->fd;
}

/* The advice makes one request of the run, without a buffer as large as that. */
static void read_run(struct thread *thread, const struct op *op, const struct op *last)
{
	int fd = descriptor(thread, op->file);

	if (last > op)
		posix_fadvise(fd, op->offset, last->offset + last->length - op->offset,
			      POSIX_FADV_WILLNEED);
	for (; op <= last; op++)
		read_from(&thread->reader, fd, op);
}

static struct thread *earliest(void)
{
	struct thread *found = threads;

	for (struct thread *thread = threads; thread < threads + nr_threads; thread++)
		if (thread->share < found->share)
			found = thread;
	return found;
}

static void play_in_turn(struct thread *thread, size_t first, size_t end)
{
	while (first < end && script.ops[first].type == OP_CLOSE)
		first++;
	if (first == end)
		return;
	pthread_mutex_lock(&lock);
	for (nr_waiting++; earliest() != thread;)
		pthread_cond_wait(&thread->turn, &lock);
	nr_waiting--;
	pthread_mutex_unlock(&lock);
	play_ops(&thread->reader, first, end);
}

/* Called with the lock, which it drops meanwhile. */
static void play_share(struct thread *thread)
{
	size_t first = next, reads_end = end_of_run(first), end = reads_end;

	while (end < script.head.nr_ops && !is_hinted(end))
		end++;
	thread->share = first;
	next = end;
	/* One wakes the next, so that a few hints do not wake them all. */
	if (!must_wait_for_hints())
		pthread_cond_signal(&more);
	pthread_mutex_unlock(&lock);
	if (reads_end > first)
		read_run(thread, &script.ops[first], &script.ops[reads_end - 1]);
	play_in_turn(thread, reads_end, end);
	pthread_mutex_lock(&lock);
	thread->share = IDLE;
	if (nr_waiting)
		pthread_cond_signal(&earliest()->turn);
}

static void *work(void *thread)
{
	pthread_mutex_lock(&lock);
	while (next < script.head.nr_ops) {
		if (must_wait_for_hints())
			pthread_cond_wait(&more, &lock);
		else
			play_share(thread);
	}
	pthread_cond_broadcast(&more);
	pthread_mutex_unlock(&lock);
	return NULL;
}

static void disclose(const struct disclosure *disclosure)
{
	pthread_mutex_lock(&lock);
	known = disclosure->known;
	pthread_cond_signal(&more);
	pthread_mutex_unlock(&lock);
}

static void play(struct reader *total)
{
	pthread_attr_t small;

	nr_threads = option("threads");
	threads = allocate(nr_threads * sizeof(*threads));
	for (size_t i = 0; i < nr_threads; i++) {
		threads[i].reader.buffer = allocate(script.head.max_read);
		threads[i].share = IDLE;
		pthread_cond_init(&threads[i].turn, NULL);
	}
	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, STACK_BYTES);
	for (size_t i = 0; i < nr_threads; i++)
		if (pthread_create(&threads[i].id, &small, work, &threads[i]))
			errx(1, "cannot start a thread");
	for (size_t i = 0; i < nr_threads; i++) {
		pthread_join(threads[i].id, NULL);
		reader_add(total, &threads[i].reader);
	}
}

const struct engine threads_engine = {
	.name = "threads",
	.play = play,
	.disclose = disclose,
};
