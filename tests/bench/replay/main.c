// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: bench-replay SCRIPT ENGINE [NAME=NUMBER...]
 *
 * Plays a workload in the current folder, and reports what it read as JSON.
 * It stands in for fio where a workload discloses as it goes, where a peer
 * needs posix_fadvise, and where fio itself would not fit the memory limit.
 */
#include <err.h>
#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "replay.h"

#define SECOND		1000000000ULL
#define MAX_MARKS	16
#define MAX_THREADS	256
#define SPIN_NS		500

struct reader {
	pthread_t thread;
	char *buffer;
	uint64_t bytes, checksum, probes, probe_hits;
};

static const struct engine plain_engine = { .name = "plain" };
static const struct engine *engine;
static char **options;
static bool virtual_time, use_mmap;
static uint64_t block_ns, resident_pages;
static struct { uint64_t wall, cpu; } marks[MAX_MARKS];
static size_t nr_marks;

/* Zero unless given. */
uint64_t option(const char *name)
{
	size_t length = strlen(name);

	for (char **word = options; *word; word++)
		if (!strncmp(*word, name, length) && (*word)[length] == '=')
			return strtoull(*word + length + 1, NULL, 10);
	return 0;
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

static uint64_t sum_stamps(const char *data, const struct op *op)
{
	uint64_t sum = 0, stamp;

	for (uint64_t at = -op->offset % STAMP_STEP; at + 8 <= op->length; at += STAMP_STEP) {
		memcpy(&stamp, data + at, sizeof(stamp));
		sum += stamp;
	}
	return sum;
}

static const char *read_plainly(struct reader *reader, const struct op *op)
{
	if (use_mmap)
		return file_map(op->file) + op->offset;
	if (pread(file_fd(op->file), reader->buffer, op->length, op->offset) != (ssize_t)op->length)
		err(1, "short read of %s at %" PRIu64, file_name(op->file), op->offset);
	return reader->buffer;
}

static void play_read(struct reader *reader, const struct op *op)
{
	const char *data = engine->read ? engine->read(op) : NULL;

	if (op->flags & READ_PROBED) {
		reader->probes++;
		reader->probe_hits +=
			file_cached_pages(op->file, op->offset, op->length) * 4096 >= op->length;
	}
	reader->checksum += sum_stamps(data ?: read_plainly(reader, op), op);
	reader->bytes += op->length;
	if (block_ns)
		compute(block_ns * ((op->length + 8191) / 8192));
}

static void mark(void)
{
	if (nr_marks == MAX_MARKS)
		errx(1, "more than %d marks", MAX_MARKS);
	marks[nr_marks].wall = now(CLOCK_MONOTONIC);
	marks[nr_marks++].cpu = now(CLOCK_PROCESS_CPUTIME_ID);
}

static void play(struct reader *reader, const struct op *op)
{
	switch (op->type) {
	case OP_READ:
		play_read(reader, op);
		break;
	case OP_CLOSE:
		file_close(op->file);
		break;
	case OP_COMPUTE:
		compute(op->length);
		break;
	case OP_SLEEP:
		nanosleep(&(struct timespec){ op->length / SECOND, op->length % SECOND }, NULL);
		break;
	case OP_DISCLOSE:
		script.known = script.disclosures[op->offset].known;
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
	default:
		if (engine->advise)
			engine->advise(op);
	}
}

/* A thread takes one op, or all that a file sees between its open and its close. */
static size_t end_of_share(size_t first)
{
	const struct op *op = &script.ops[first];

	if (op->type == OP_READ && script.files[op->file].by_name)
		while (op->type != OP_CLOSE)
			op++;
	return op - script.ops + 1;
}

static void *play_shares(void *reader)
{
	static size_t next;
	size_t first, end;

	while ((first = __atomic_load_n(&next, __ATOMIC_RELAXED)) < script.head.nr_ops) {
		end = end_of_share(first);
		if (__sync_bool_compare_and_swap(&next, first, end))
			while (first < end)
				play(reader, &script.ops[first++]);
	}
	return NULL;
}

static void play_in_threads(struct reader *total, size_t count)
{
	static struct reader readers[MAX_THREADS];

	if (count > MAX_THREADS || engine->read)
		errx(1, "cannot run %s in %zu threads", engine->name, count);
	for (size_t i = 0; i < count; i++) {
		readers[i].buffer = allocate(script.head.max_read);
		if (pthread_create(&readers[i].thread, NULL, play_shares, &readers[i]))
			errx(1, "cannot start a thread");
	}
	for (size_t i = 0; i < count; i++) {
		pthread_join(readers[i].thread, NULL);
		total->bytes += readers[i].bytes;
		total->checksum += readers[i].checksum;
	}
}

static void report(const struct reader *reader)
{
	printf("{\"bytes\": %" PRIu64 ", \"checksum\": %" PRIu64, reader->bytes, reader->checksum);
	printf(", \"probes\": %" PRIu64 ", \"probe_hits\": %" PRIu64, reader->probes,
	       reader->probe_hits);
	printf(", \"resident_pages\": %" PRIu64 ", \"marks\": [", resident_pages);
	for (size_t i = 0; i < nr_marks; i++)
		printf("%s{\"wall_ns\": %" PRIu64 ", \"cpu_ns\": %" PRIu64 "}", i ? ", " : "",
		       marks[i].wall, marks[i].cpu);
	printf("]");
	if (engine->finish)
		engine->finish();
	printf("}\n");
}

static const struct engine *find_engine(const char *name)
{
	static const struct engine *const engines[] = {
		&plain_engine, &tip_engine, &fadvise_engine, &uring_engine, &flood_engine, NULL,
	};

	for (size_t i = 0; engines[i]; i++)
		if (!strcmp(engines[i]->name, name))
			return engines[i];
	errx(2, "unknown engine '%s'", name);
}

static void limit_cpu(uint64_t seconds)
{
	struct rlimit limit = { seconds, seconds + 1 }, no_core = { 0, 0 };

	if (seconds && (setrlimit(RLIMIT_CORE, &no_core) || setrlimit(RLIMIT_CPU, &limit)))
		err(1, "setrlimit");
}

int main(int argc, char **argv)
{
	const char *virtual = getenv("TIP_VIRTUAL_TIME");
	struct reader reader = { 0 };

	if (argc < 3)
		errx(2, "usage: bench-replay SCRIPT ENGINE [NAME=NUMBER...]");
	options = argv + 3;
	engine = find_engine(argv[2]);
	virtual_time = virtual && *virtual;
	use_mmap = option("mmap");
	block_ns = option("block_ns");
	limit_cpu(option("cpu_seconds"));
	script_load(argv[1]);
	reader.buffer = allocate(script.head.max_read);
	if (engine->start)
		engine->start();
	if (option("threads"))
		play_in_threads(&reader, option("threads"));
	else
		for (size_t i = 0; i < script.head.nr_ops; i++)
			play(&reader, &script.ops[i]);
	report(&reader);
	return 0;
}
