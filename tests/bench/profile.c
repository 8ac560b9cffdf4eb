// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: bench-profile REPORT COMMAND...
 *
 * Samples the kernel's stack on the first processor while COMMAND runs, and writes
 * the time spent in and below each function to REPORT. It stands in for perf, whose
 * reads of the host's files would move a guest's virtual clock.
 */
#include <err.h>
#include <linux/perf_event.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* A prime, so that it keeps step with no loop. */
#define PERIOD_NS	47017
#define RING_BYTES	(32 << 20)
#define MAX_SYMBOLS	400000
#define SHOWN		100

static struct symbol {
	uint64_t address;
	char *name;
	unsigned int own, total;
	size_t last_sample;		/* so that recursion counts once */
} symbols[MAX_SYMBOLS] = { { .name = "(user space)" } };
static size_t nr_symbols = 1;

struct sample {
	struct perf_event_header header;
	uint64_t ip;
	uint64_t depth;
	uint64_t stack[];		/* a marker, the ip again, and then return addresses */
};

static int by_address(const void *left, const void *right)
{
	const struct symbol *a = left, *b = right;

	return (a->address > b->address) - (a->address < b->address);
}

static int by_total(const void *left, const void *right)
{
	const struct symbol *a = left, *b = right;

	return (a->total < b->total) - (a->total > b->total);
}

static void load_symbols(void)
{
	FILE *file = fopen("/proc/kallsyms", "r");
	struct symbol symbol = { 0 };
	char type;

	if (!file)
		err(1, "/proc/kallsyms");
	while (nr_symbols < MAX_SYMBOLS &&
	       fscanf(file, "%lx %c %m[^\n]", &symbol.address, &type, &symbol.name) == 3)
		if (type == 't' || type == 'T')
			symbols[nr_symbols++] = symbol;
	fclose(file);
	qsort(symbols, nr_symbols, sizeof(*symbols), by_address);
}

static struct symbol *count_below(uint64_t address, size_t sample)
{
	size_t low = 0, high = nr_symbols;

	while (high - low > 1) {
		size_t middle = (low + high) / 2;

		if (symbols[middle].address <= address)
			low = middle;
		else
			high = middle;
	}
	symbols[low].total += symbols[low].last_sample != sample;
	symbols[low].last_sample = sample;
	return &symbols[low];
}

static size_t count_samples(const struct perf_event_mmap_page *ring)
{
	const char *data = (const char *)ring + ring->data_offset;
	const struct sample *sample;
	size_t count = 0;

	for (uint64_t at = 0; at < ring->data_head; at += sample->header.size) {
		sample = (const void *)(data + at);
		if (sample->header.type != PERF_RECORD_SAMPLE)
			continue;
		count_below(sample->ip, ++count)->own++;
		for (uint64_t i = 2; i < sample->depth; i++)
			count_below(sample->stack[i] - 1, count);
	}
	return count;
}

static void report(const char *path, const struct perf_event_mmap_page *ring)
{
	double ms = PERIOD_NS / 1e6;
	FILE *file = fopen(path, "w");

	if (!file)
		err(1, "%s", path);
	load_symbols();
	fprintf(file, "%.1f ms sampled%s\n   total      own  function\n", count_samples(ring) * ms,
		ring->data_head > RING_BYTES - UINT16_MAX ? ", until the buffer was full" : "");
	qsort(symbols, nr_symbols, sizeof(*symbols), by_total);
	for (const struct symbol *symbol = symbols; symbol < symbols + SHOWN; symbol++)
		fprintf(file, "%8.1f %8.1f  %s\n", symbol->total * ms, symbol->own * ms, symbol->name);
	if (fclose(file))
		err(1, "%s", path);
}

int main(int argc, char **argv)
{
	struct perf_event_attr event = {
		.size = sizeof(event),
		.type = PERF_TYPE_SOFTWARE,
		.config = PERF_COUNT_SW_CPU_CLOCK,
		.sample_period = PERIOD_NS,
		.sample_type = PERF_SAMPLE_IP | PERF_SAMPLE_CALLCHAIN,
		.exclude_callchain_user = 1,
		.exclude_idle = 1,
	};
	int fd, status;
	void *ring;

	if (argc < 3)
		errx(2, "usage: bench-profile REPORT COMMAND...");
	fd = syscall(SYS_perf_event_open, &event, -1, 0, -1, PERF_FLAG_FD_CLOEXEC);
	if (fd < 0)
		err(1, "perf_event_open");
	/* Writable, so that a full ring keeps its first samples. */
	ring = mmap(NULL, RING_BYTES + getpagesize(), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (ring == MAP_FAILED)
		err(1, "cannot map the samples");
	if (!fork()) {
		execvp(argv[2], argv + 2);
		err(127, "%s", argv[2]);
	}
	if (wait(&status) < 0 || ioctl(fd, PERF_EVENT_IOC_DISABLE, 0))
		err(1, "%s", argv[2]);
	report(argv[1], ring);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}
