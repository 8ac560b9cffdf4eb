// SPDX-License-Identifier: GPL-2.0
/* gather FILE BLOCK...: disclose ranges of an open file, then print them. */
#include <err.h>
#include <fcntl.h>
#include <libtip.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define BLOCK 4096

int main(int argc, char **argv)
{
	int tip = tip_open(), count = argc - 2, fd;
	struct tip_extent *extents;
	struct tip_stats stats;
	char block[BLOCK];

	if (count < 1)
		errx(1, "usage: gather FILE BLOCK...");
	fd = open(argv[1], O_RDONLY);
	extents = calloc(count, sizeof(*extents));
	if (fd < 0 || !extents)
		err(1, "%s", argv[1]);
	for (int i = 0; i < count; i++)
		extents[i] = (struct tip_extent){ strtoull(argv[i + 2], NULL, 10) * BLOCK, BLOCK };

	tip_hint_fd(tip, fd, extents, count);

	for (int i = 0; i < count; i++) {
		ssize_t got = pread(fd, block, BLOCK, extents[i].offset);

		if (got < 0)
			err(1, "%s", argv[1]);
		fwrite(block, 1, got, stdout);
	}
	if (!tip_get_stats(tip, &stats, sizeof(stats)))
		warnx("%llu blocks were read as hinted", stats.consumed);
	tip_close(tip);
	free(extents);
	return fflush(stdout) || ferror(stdout);
}
