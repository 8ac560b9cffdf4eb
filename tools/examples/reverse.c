// SPDX-License-Identifier: GPL-2.0
/* reverse FILE: print its blocks last to first, while a callback keeps the hints coming. */
#include <err.h>
#include <fcntl.h>
#include <libtip.h>
#include <stdio.h>
#include <unistd.h>

#define BLOCK 4096

struct walk {
	int fd;
	off_t blocks_left;
};

static int next_block(void *data, struct tip_range *range)
{
	struct walk *walk = data;

	if (!walk->blocks_left)
		return 0;
	range->fd = walk->fd;
	range->offset = --walk->blocks_left * BLOCK;
	range->length = BLOCK;
	return 1;
}

int main(int argc, char **argv)
{
	struct tip_feeder *feeder;
	struct walk walk, ahead;
	struct tip_stats stats;
	struct tip_range range;
	int tip = tip_open();
	char block[BLOCK];

	if (argc != 2)
		errx(1, "usage: reverse FILE");
	walk.fd = open(argv[1], O_RDONLY);
	if (walk.fd < 0)
		err(1, "%s", argv[1]);
	walk.blocks_left = (lseek(walk.fd, 0, SEEK_END) + BLOCK - 1) / BLOCK;

	/* The library runs its own copy of the walk, ahead of ours. */
	ahead = walk;
	tip_feeder_new(tip, next_block, &ahead, &feeder);
	tip_feeder_start(feeder);

	while (next_block(&walk, &range)) {
		ssize_t got = pread(range.fd, block, range.length, range.offset);

		if (got < 0)
			err(1, "%s", argv[1]);
		fwrite(block, 1, got, stdout);
	}
	tip_feeder_free(feeder);
	if (!tip_get_stats(tip, &stats, sizeof(stats)))
		warnx("%llu blocks were read as hinted", stats.consumed);
	tip_close(tip);
	return fflush(stdout) || ferror(stdout);
}
