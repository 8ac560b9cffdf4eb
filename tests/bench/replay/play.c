// SPDX-License-Identifier: GPL-2.0
/* What each op of a script does. */
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "replay.h"

#define SECOND		1000000000ULL
#define MAX_MARKS	16
#define MAX_WORKERS	64
#define SPIN_NS		500

/* A thread or process that the script starts. */
struct worker {
	struct reader reader;
	size_t first, end;
	pthread_t thread;
	pid_t pid;
};

static const struct engine *engine;
static bool virtual_time, use_mmap;
static uint64_t block_ns, resident_pages;
static struct { uint64_t wall, cpu; } marks[MAX_MARKS];
static size_t nr_marks, nr_workers;
static struct worker *workers;
static pthread_barrier_t barrier;

void play_start(const struct engine *chosen)
{
	const char *virtual = getenv("TIP_VIRTUAL_TIME");

	engine = chosen;
	virtual_time = virtual && *virtual;
	use_mmap = option("mmap");
	block_ns = option("block_ns");
	if (option("openers"))
		openers_start(option("openers"));
}

static uint64_t now(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

/* In virtual time an instruction is a nanosecond, and QEMU translates a nop to nothing. */
static void compute(uint64_t ns)
{
	uint64_t end;

	if (virtual_time) {
		for (uint64_t spins = ns / SPIN_NS; spins; spins--)
			asm volatile(".rept %c0; nop; .endr" : : "i" (SPIN_NS - 2));
		return;
	}
	end = now(CLOCK_THREAD_CPUTIME_ID) + ns;
	while (now(CLOCK_THREAD_CPUTIME_ID) < end)
		;
}

/* The data is that of a file from the offset on. */
void use_data(struct reader *reader, const char *data, uint64_t offset, uint64_t length)
{
	uint64_t sum = 0, stamp;

	for (uint64_t at = -offset % STAMP_STEP; at + 8 <= length; at += STAMP_STEP) {
		memcpy(&stamp, data + at, sizeof(stamp));
		sum += stamp;
	}
	reader->checksum += sum;
	reader->bytes += length;
}

void read_from(struct reader *reader, int fd, const struct op *op)
{
	if (pread(fd, reader->buffer, op->length, op->offset) != (ssize_t)op->length)
		err(1, "short read of %s at %" PRIu64, file_name(op->file), op->offset);
	use_data(reader, reader->buffer, op->offset, op->length);
}

void read_plainly(struct reader *reader, const struct op *op)
{
	if (use_mmap)
		use_data(reader, file_map(op->file) + op->offset, op->offset, op->length);
	else
		read_from(reader, file_fd(op->file), op);
}

static void play_read(struct reader *reader, const struct op *op)
{
	if (op->flags & READ_PROBED) {
		reader->probes++;
		reader->probe_hits +=
			file_cached_pages(op->file, op->offset, op->length) * PAGE >= op->length;
	}
	if (engine->read)
		engine->read(reader, op);
	else
		read_plainly(reader, op);
	if (block_ns)
		compute(block_ns * ((op->length + 8191) / 8192));
}

/* To a file without a name, so that the next run finds the folder as this one did. */
static void write_output(const struct reader *reader, uint64_t length)
{
	static int fd;

	if (!fd)
		fd = open(".", O_TMPFILE | O_WRONLY, 0600);
	if (fd < 0 || write(fd, reader->buffer, length) != (ssize_t)length)
		err(1, "cannot write the output");
}

static void mark(void)
{
	if (nr_marks == MAX_MARKS)
		errx(1, "more than %d marks", MAX_MARKS);
	marks[nr_marks].wall = now(CLOCK_MONOTONIC);
	marks[nr_marks++].cpu = now(CLOCK_PROCESS_CPUTIME_ID);
}

void reader_add(struct reader *total, const struct reader *part)
{
	total->bytes += part->bytes;
	total->checksum += part->checksum;
}

static void *work(void *argument)
{
	struct worker *worker = argument;

	worker->reader.buffer = allocate(script.head.max_read);
	play_ops(&worker->reader, worker->first, worker->end);
	return NULL;
}

/* The workers share the descriptors and mappings, and their counts outlast a process. */
static void prepare_workers(size_t count)
{
	if (count > MAX_WORKERS)
		errx(1, "more than %d workers", MAX_WORKERS);
	workers = mmap(NULL, count * sizeof(*workers), PROT_READ | PROT_WRITE,
		       MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (workers == MAP_FAILED || pthread_barrier_init(&barrier, NULL, count))
		err(1, "cannot prepare %zu workers", count);
	for (uint32_t file = 0; use_mmap && file < script.head.nr_files; file++)
		file_map(file);
}

static void start_worker(const struct op *op)
{
	struct worker *worker;
	pid_t pid;

	if (!nr_workers)
		prepare_workers(op->offset);
	worker = &workers[nr_workers++];
	worker->first = op - script.ops + 1;
	worker->end = worker->first + op->length;
	if (op->type == OP_THREAD) {
		if (pthread_create(&worker->thread, NULL, work, worker))
			errx(1, "cannot start a thread");
		return;
	}
	pid = fork();
	if (pid < 0)
		err(1, "fork");
	if (!pid) {
		work(worker);
		_exit(0);
	}
	worker->pid = pid;
}

static void join_workers(struct reader *total)
{
	int status;

	for (; nr_workers; nr_workers--) {
		struct worker *worker = &workers[nr_workers - 1];

		if (!worker->pid)
			pthread_join(worker->thread, NULL);
		else if (waitpid(worker->pid, &status, 0) < 0 || status)
			errx(1, "a worker failed");
		reader_add(total, &worker->reader);
	}
}

void play_ops(struct reader *reader, size_t first, size_t end)
{
	for (const struct op *op = script.ops + first; op < script.ops + end; op++) {
		switch (op->type) {
		case OP_READ:
			play_read(reader, op);
			break;
		case OP_WRITE:
			write_output(reader, op->length);
			break;
		case OP_CLOSE:
			if (engine->close)
				engine->close(op->file);
			file_close(op->file);
			break;
		case OP_COMPUTE:
			compute(op->length);
			break;
		case OP_SLEEP:
			nanosleep(&(struct timespec){ op->length / SECOND, op->length % SECOND },
				  NULL);
			break;
		case OP_DISCLOSE:
			script.known = script.disclosures[op->offset].known;
			openers_disclose(&script.disclosures[op->offset]);
			if (engine->disclose)
				engine->disclose(&script.disclosures[op->offset]);
			break;
		case OP_MARK:
			mark();
			break;
		case OP_RESIDENT:
			resident_pages += file_cached_pages(op->file, 0, script.files[op->file].size);
			break;
		case OP_ALLOCATE:
			memset(allocate(op->length), 1, op->length);
			break;
		case OP_LOCK:
			if (mlock(file_map(op->file) + op->offset, op->length))
				err(1, "mlock");
			break;
		case OP_DIE:
			raise(SIGKILL);
			break;
		case OP_THREAD:
		case OP_PROCESS:
			start_worker(op);
			op += op->length;
			break;
		case OP_BARRIER:
			pthread_barrier_wait(&barrier);
			break;
		case OP_JOIN:
			join_workers(reader);
			break;
		default:
			if (engine->advise)
				engine->advise(op);
		}
	}
}

void play_report(const struct reader *total)
{
	printf("\"bytes\": %" PRIu64 ", \"checksum\": %" PRIu64, total->bytes, total->checksum);
	printf(", \"probes\": %" PRIu64 ", \"probe_hits\": %" PRIu64, total->probes,
	       total->probe_hits);
	printf(", \"resident_pages\": %" PRIu64 ", \"marks\": [", resident_pages);
	for (size_t i = 0; i < nr_marks; i++)
		printf("%s{\"wall_ns\": %" PRIu64 ", \"cpu_ns\": %" PRIu64 "}", i ? ", " : "",
		       marks[i].wall, marks[i].cpu);
	printf("]");
}
