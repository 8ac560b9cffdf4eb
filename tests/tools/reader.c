// SPDX-License-Identifier: GPL-2.0
/* A static program to wrap. Usage: reader read|map FILE. Prints the blocks listed on stdin. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define BLOCK 4096

int main(int argc, char **argv)
{
	int fd = argc == 3 ? open(argv[2], O_RDONLY) : -1;
	char line[32], block[BLOCK], *map = NULL;

	if (fd < 0)
		err(1, "usage: reader read|map FILE");
	if (!strcmp(argv[1], "map"))
		map = mmap(NULL, lseek(fd, 0, SEEK_END), PROT_READ, MAP_SHARED, fd, 0);
	if (map == MAP_FAILED)
		err(1, "mmap");
	while (fgets(line, sizeof(line), stdin)) {
		off_t offset = atoll(line) * BLOCK;

		if (map)
			memcpy(block, map + offset, BLOCK);
		else if (pread(fd, block, BLOCK, offset) != BLOCK)
			errx(1, "short read at %lld", (long long)offset);
		fwrite(block, 1, 16, stdout);
	}
	return 0;
}
