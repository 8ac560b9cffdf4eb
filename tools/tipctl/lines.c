// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lines.h"

/* What DOS leaves at the end of a file. */
#define CONTROL_Z 0x1a

void lines_rewind(struct lines *lines)
{
	lines->number = 0;
	lines->offset = lines->source.start;
	lines->next = 0;
	lines->end = 0;
	lines->at_end = false;
	lines->buffer[0] = '\0';
}

int lines_error(const struct lines *lines, const char *format, ...)
{
	char cause[256];
	va_list args;

	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	say("%s:%llu: %s", lines->source.name, (unsigned long long)lines->number, cause);
	return -1;
}

static bool refill(struct lines *lines)
{
	size_t kept = lines->end - lines->next;
	ssize_t got;

	memmove(lines->buffer, lines->buffer + lines->next, kept);
	got = pread(lines->source.fd, lines->buffer + kept, sizeof(lines->buffer) - 1 - kept,
		    lines->offset);
	if (got < 0)
		return false;
	lines->offset += got;
	lines->next = 0;
	lines->end = kept + got;
	lines->at_end = !got;
	lines->buffer[lines->end] = '\0';
	return true;
}

/* The length of the next line, once it and the two bytes after it are in the buffer. */
static int find_line(struct lines *lines)
{
	for (;;) {
		const char *text = lines->buffer + lines->next;
		size_t length = lines->nul_separated ? strlen(text) : strcspn(text, "\r\n");

		if (length > MAX_LINE)
			return lines_error(lines, "the line is longer than %d bytes", MAX_LINE);
		if (lines->at_end || lines->next + length + 2 <= lines->end)
			return length;
		if (!refill(lines))
			return lines_error(lines, "%m");
	}
}

static int trim(char **line, int length)
{
	char *start = *line, *end = start + length;

	/* Files that were joined with cat have a mark at each seam. */
	if (*start == '\xef' && !strncmp(start, BYTE_ORDER_MARK, 3))
		start += 3;
	while (end > start && (is_blank(end[-1]) || end[-1] == CONTROL_Z))
		end--;
	*end = '\0';
	while (is_blank(*start))
		start++;
	*line = start;
	return end - start;
}

static int take_entry(struct lines *lines, const char *entry, int length)
{
	lines->next += length;
	if (lines->next < lines->end) {
		lines->next++;
		return length;
	}
	/* An editor or echo may have put a newline after the last NUL. */
	return entry[strspn(entry, "\r\n")] ? length : 0;
}

static int take_line(struct lines *lines, char **line, int length)
{
	const char *end = *line + length;

	lines->next += length;
	if (lines->next < lines->end) {
		if (!*end)
			return lines_error(lines, "a NUL byte in a text file");
		lines->next += end[0] == '\r' && end[1] == '\n' ? 2 : 1;
	}
	return trim(line, length);
}

int lines_next(struct lines *lines, char **line)
{
	int length = 0;

	while (!length && !(lines->at_end && lines->next == lines->end)) {
		lines->number++;
		length = find_line(lines);
		if (length < 0)
			break;
		*line = lines->buffer + lines->next;
		length = lines->nul_separated ? take_entry(lines, *line, length) :
						take_line(lines, line, length);
	}
	return length;
}
