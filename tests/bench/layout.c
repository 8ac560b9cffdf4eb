// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: bench-layout <MANIFEST
 *        bench-layout --evict FILE...
 *
 * Makes the files of a workload in the current folder. Each line is "SIZE SEED
 * NAME". A file holds SEED, SEED + 1, ... at each STAMP_STEP bytes, so that any
 * block can be told from any other. A seed of 0 makes the whole file a hole.
 * With --evict, drops files from the page cache instead.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "replay/script.h"

#define CHUNK (1 << 20)

static _Alignas(4096) uint64_t chunk[CHUNK / 8];

static int create(char *name)
{
	int fd = open(name, O_WRONLY | O_CREAT | O_EXCL, 0644);

	if (fd >= 0 || errno != ENOENT)
		return fd;
	for (char *slash = name; (slash = strchr(slash, '/')); *slash++ = '/') {
		*slash = '\0';
		mkdir(name, 0755);
	}
	return open(name, O_WRONLY | O_CREAT | O_EXCL, 0644);
}

static int fill(int fd, uint64_t size, uint64_t stamp)
{
	/* Whole chunks bypass the page cache if they can, which halves the work. */
	if (size >= CHUNK && !fallocate(fd, 0, 0, size))
		fcntl(fd, F_SETFL, O_DIRECT);
	for (uint64_t done = 0; done < size; done += CHUNK) {
		ssize_t length = MIN(size - done, CHUNK);

		for (ssize_t at = 0; at < length; at += STAMP_STEP)
			chunk[at / 8] = stamp++;
		if (done && length < CHUNK)
			fcntl(fd, F_SETFL, 0);
		if (write(fd, chunk, length) != length)
			return -1;
	}
	return 0;
}

static int evict(char **names)
{
	for (; *names; names++) {
		int fd = open(*names, O_RDONLY);

		if (fd < 0 || posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED) || close(fd))
			err(1, "%s", *names);
	}
	return 0;
}

int main(int argc, char **argv)
{
	uint64_t size, seed;
	char name[256];

	if (argc > 1 && !strcmp(argv[1], "--evict"))
		return evict(argv + 2);
	while (scanf("%" SCNu64 " %" SCNu64 " %255s", &size, &seed, name) == 3) {
		int fd = create(name);

		if (fd < 0 || (seed ? fill(fd, size, seed) : ftruncate(fd, size)) || close(fd))
			err(1, "%s", name);
	}
	if (!feof(stdin))
		errx(1, "a broken line in the manifest");
	return 0;
}
