// SPDX-License-Identifier: GPL-2.0
/*
 * tool write FILE BLOCKS    make a test file
 * tool read FILE BLOCKS     read its first blocks from the disk, and check them
 * tool hinted FILE BLOCKS   the same, with a hint
 */
#include "lib.h"

int main(int argc, char **argv)
{
	int fd, blocks;

	must(argc == 4);
	blocks = atoi(argv[3]);
	umask(0);
	if (!strcmp(argv[1], "write"))
		return close(new_file(argv[2], blocks * BLOCK));
	fd = open(argv[2], O_RDONLY);
	must(fd >= 0 && !posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED));
	if (!strcmp(argv[1], "hinted")) {
		int tip = open(TIP_DEVICE, O_RDWR);

		if (tip < 0) {
			perror(TIP_DEVICE);
			return 2;
		}
		must(!hint_blocks(tip, fd, 0, blocks));
	}
	return !read_blocks(fd, 0, blocks);
}
