/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a source line by line, in constant memory. A copy of the reader is a bookmark. */
#ifndef TIPCTL_LINES_H
#define TIPCTL_LINES_H

#include <stdint.h>

#include "source.h"
#include "util.h"

/* Room for the longest path with every byte escaped. */
#define MAX_LINE 20000

struct lines {
	struct source source;
	bool nul_separated;
	uint64_t number;	/* of the line last returned */
	off_t offset;		/* in the source, of buffer[end] */
	size_t next, end;	/* what is unread in the buffer */
	bool at_end;
	char buffer[MAX_LINE + 12000];
};

/* Start, or start again, from the top of lines->source. */
void lines_rewind(struct lines *lines);
/*
 * The next line that is not blank, without the blanks around it or its LF, CRLF
 * or CR. NUL-separated entries are taken as they are. The caller may change the
 * text, which lasts until the next call. Returns its length, 0 at the end, or -1
 * after saying what is wrong.
 */
int lines_next(struct lines *lines, char **line);
/* Says "FILE:LINE: cause", and returns -1. */
__printf(2, 3) int lines_error(const struct lines *lines, const char *format, ...);

static inline bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

#endif
