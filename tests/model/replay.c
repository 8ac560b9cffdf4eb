// SPDX-License-Identifier: GPL-2.0
/*
 * Sends simdisk0 the requests that the 4.4BSD file system and a CLOOK driver would,
 * for files placed at random, and prints the disk's mean busy time for one file.
 *
 *	model-replay FILES TRIALS PATTERN
 *
 * PATTERN is one file's requests in KiB. "~" before one starts a cluster a little
 * further on, and "!" moves to a random place on the disk. A lone file starts in
 * the cylinder group that the head is in.
 */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <stdio.h>
#include <unistd.h>

#define MAX_FILES	16
#define MAX_KIB		64
#define DISK_KIB	(4095 << 10)
#define GROUP_KIB	(16 << 10)
#define GAP_KIB		108	/* a track */

static int disk;

static long long disk_time(void)
{
	FILE *file = fopen("/sys/block/simdisk0/sim/busy_ns", "r");
	long long ns;

	if (!file || fscanf(file, "%lld", &ns) != 1)
		err(1, "cannot read the busy time");
	fclose(file);
	return ns;
}

static void read_kib(off_t at, long kib)
{
	static _Alignas(4096) char buffer[MAX_KIB << 10];

	if (kib < 1 || kib > MAX_KIB || pread(disk, buffer, kib << 10, at << 10) != kib << 10)
		errx(1, "cannot read %ld KiB", kib);
}

static int by_place(const void *a, const void *b)
{
	return *(const off_t *)a - *(const off_t *)b;
}

static void scatter(off_t *places, int files, off_t span)
{
	for (int i = 0; i < files; i++)
		places[i] = lrand48() % span;
	qsort(places, files, sizeof(*places), by_place);
}

static long long trial(int files, char *pattern)
{
	off_t places[MAX_FILES], span = files > 1 ? DISK_KIB : GROUP_KIB;
	long long start;

	read_kib(lrand48() % span, 8);
	/* The head's angle is anything, and what it has read ahead is of no use. */
	usleep(20000 + lrand48() % 6000);
	scatter(places, files, span);
	start = disk_time();
	while (*pattern) {
		char mark = *pattern == '~' || *pattern == '!' ? *pattern++ : 0;
		long kib = strtol(pattern, &pattern, 10);

		if (mark == '!')
			scatter(places, files, DISK_KIB);
		for (int i = 0; i < files; i++) {
			places[i] += mark == '~' ? lrand48() % GAP_KIB : 0;
			read_kib(places[i], kib);
			places[i] += kib;
		}
		pattern += *pattern == ',';
	}
	return disk_time() - start;
}

int main(int argc, char **argv)
{
	int files = argc == 4 ? atoi(argv[1]) : 0, trials = argc == 4 ? atoi(argv[2]) : 0;
	long long total = 0;

	if (files < 1 || files > MAX_FILES || trials < 1)
		errx(2, "usage: model-replay FILES TRIALS PATTERN");
	disk = open("/dev/simdisk0", O_RDONLY | O_DIRECT);
	if (disk < 0)
		err(1, "/dev/simdisk0");
	srand48(1);
	for (int i = 0; i < trials; i++)
		total += trial(files, argv[3]);
	printf("%lld\n", total / trials / files);
	return 0;
}
