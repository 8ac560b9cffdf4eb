// SPDX-License-Identifier: GPL-2.0
/*
 * fio's iolog. A line is "[TIME] PATH ACTION [OFFSET LENGTH]", with the time in
 * version 3 alone. It is taken apart from the right, so a path may hold spaces.
 */
#include <string.h>

#include "formats.h"

enum action { ACTION_UNKNOWN, ACTION_READ, ACTION_WRITE, ACTION_OTHER_IO, ACTION_FILE };

static enum action action_of(const char *word)
{
	static const struct {
		const char *word;
		enum action action;
	} actions[] = {
		{ "read", ACTION_READ }, { "write", ACTION_WRITE }, { "add", ACTION_FILE },
		{ "open", ACTION_FILE }, { "close", ACTION_FILE }, { "wait", ACTION_OTHER_IO },
		{ "trim", ACTION_OTHER_IO }, { "sync", ACTION_OTHER_IO },
		{ "datasync", ACTION_OTHER_IO }, { "sync_file_range", ACTION_OTHER_IO },
	};

	if (*word <= '9')
		return ACTION_UNKNOWN;
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
		if (!strcmp(word, actions[i].word))
			return actions[i].action;
	return ACTION_UNKNOWN;
}

/* Cut the last word off the text from @start to *@end. It is empty if there is none. */
static const char *last_word(char *start, char **end)
{
	char *word = *end, *rest;

	if (word == start)
		return "";
	while (word > start && !is_blank(word[-1]))
		word--;
	for (rest = word; rest > start && is_blank(rest[-1]); rest--)
		rest[-1] = '\0';
	*end = rest;
	return word;
}

static int refuse_action(struct hint_file *file, const char *const words[3])
{
	for (int i = 2; i >= 0; i--) {
		enum action action = action_of(words[i]);

		if (action == ACTION_FILE)
			return lines_error(&file->lines, "nothing may follow '%s'", words[i]);
		if (action)
			return lines_error(&file->lines, "'%s' needs an offset and a length",
					   words[i]);
	}
	if (words[0][0] > '9')
		return lines_error(&file->lines, "unknown action '%.40s'", words[0]);
	return lines_error(&file->lines, "expected PATH ACTION OFFSET LENGTH, or PATH %s",
			   "add|open|close");
}

int parse_iolog2_line(struct hint_file *file, char *line, int length, struct hint *hint)
{
	char *end = line + length;
	const char *words[3];
	enum action action;

	words[2] = last_word(line, &end);
	if (action_of(words[2]) == ACTION_FILE)
		return end == line ? lines_error(&file->lines, "the path is missing") : 0;
	words[1] = last_word(line, &end);
	words[0] = last_word(line, &end);
	action = action_of(words[0]);
	if (action == ACTION_UNKNOWN || action == ACTION_FILE)
		return refuse_action(file, words);
	if (end == line)
		return lines_error(&file->lines, "the path is missing");
	if (check_path_length(file, end - line) || parse_extent(file, words[1], words[2], hint))
		return -1;
	hint->path = line;
	hint->kind = action == ACTION_WRITE ? HINT_WRITE : HINT_READ;
	if (action == ACTION_WRITE)
		return hint->length && (file->flags & HINT_FILE_WRITES);
	return hint->length && action == ACTION_READ;
}

int parse_iolog3_line(struct hint_file *file, char *line, int length, struct hint *hint)
{
	char *rest = line;
	uint64_t time;

	if (parse_field(file, "timestamp", first_word(&rest), &time))
		return -1;
	return parse_iolog2_line(file, rest, length - (rest - line), hint);
}
