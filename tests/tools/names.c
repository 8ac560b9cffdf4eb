// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: tip-tools-names SEED COUNT
 *
 * Make COUNT files with awkward names, each of a size of its own, and list them with NULs.
 */
#include <fcntl.h>
#include <string.h>

#include "check.h"

/* Whatever means something to one of the formats. */
static const char *const pieces[] = {
	"#", "+", "-", " ", "\t", "\n", "\r", "\\", "\\x41", "\x1a", "\x1b[2J", "\"", "%s", ":", ".",
	"\xef\xbb\xbf", "\xff\xfe", "\xc2\xa0", "\xe2\x80\xa8", "\xe9", "read", "add", "whole",
	"file", "0", "4096", "fio version 2 iolog", "tip recording 1", "BZh9",
};

static void make_name(char *name)
{
	int parts = 1 + random() % 4;

	while (parts--) {
		char byte = 1 + random() % 255;

		if (random() % 4)
			name = stpcpy(name, pieces[random() % (sizeof(pieces) / sizeof(*pieces))]);
		else
			*name++ = byte == '/' ? '_' : byte;
	}
	*name = '\0';
}

int main(int argc, char **argv)
{
	/* The start of a list says how it is encoded, so that one is plain. */
	char name[128] = "first";

	EQUAL(argc, 3);
	srandom(atoi(argv[1]));
	for (int made = 0; made < atoi(argv[2]); make_name(name)) {
		int fd = open(name, O_WRONLY | O_CREAT | O_EXCL, 0644);

		if (fd < 0)
			continue;
		EQUAL(ftruncate(fd, ++made), 0);
		close(fd);
		printf("%s%c", name, '\0');
	}
	return 0;
}
