// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <tip.h>
#include <unistd.h>

#include "capture.h"
#include "recording.h"
#include "util.h"

struct capture {
	struct recording recording;
	struct slot {
		char *path;
		uint64_t size;
	} slots[TIP_RECORD_SLOTS];
	/* The reads so far that follow one another; none if its length is 0. */
	struct hint run;
	uint64_t lost;
};

struct capture *capture_new(FILE *to)
{
	struct capture *capture = must(calloc(1, sizeof(*capture)));

	recording_start(&capture->recording, to);
	return capture;
}

static bool is_whole(const struct hint *run)
{
	return !run->offset && run->file_size && run->length >= run->file_size;
}

static void end_run(struct capture *capture)
{
	struct hint *run = &capture->run;

	if (!run->length)
		return;
	/* It then stays right when the file grows. */
	if (is_whole(run))
		run->kind = HINT_WHOLE;
	recording_add(&capture->recording, run);
	run->length = 0;
}

/* Going back a little within the last page is no new access. Starting over is. */
static bool continues(const struct hint *run, const struct hint *next)
{
	uint64_t end = run->offset + run->length, page = getpagesize();

	if (!run->length || run->path != next->path || run->kind != next->kind)
		return false;
	if (next->offset == run->offset)
		return run->offset / page == (end - 1) / page &&
		       next->length < page && !is_whole(run);
	if (next->offset < run->offset || next->offset > end)
		return false;
	return next->offset / page >= (end - 1) / page ||
	       (run->file_size && next->offset >= run->file_size);
}

static void add_access(struct capture *capture, const struct tip_record *record)
{
	const struct slot *slot = &capture->slots[record->slot];
	struct hint *run = &capture->run, next = {
		.kind = record->type == TIP_RECORD_FAULT ? HINT_FAULT : HINT_READ,
		.path = slot->path,
		.offset = record->offset,
		.length = record->length,
		.file_size = slot->size,
	};

	if (!next.path || !next.length || next.offset >= INT64_MAX)
		return;
	if (next.length > INT64_MAX - next.offset)
		next.length = INT64_MAX - next.offset;
	if (!continues(run, &next)) {
		end_run(capture);
		*run = next;
	} else if (next.offset + next.length > run->offset + run->length) {
		run->length = next.offset + next.length - run->offset;
	}
}

static bool add_file(struct capture *capture, const struct tip_record *record)
{
	struct slot *slot = &capture->slots[record->slot];
	size_t room = record->size - sizeof(*record);
	const char *path = (const char *)(record + 1);
	size_t length = strnlen(path, room);

	if (length == room || record->length > INT64_MAX)
		return false;
	end_run(capture);
	free(slot->path);
	/* No later run could open a file that has no such name. */
	slot->path = *path == '/' && length < PATH_MAX ? must(strdup(path)) : NULL;
	slot->size = record->length;
	return true;
}

static void add_gap(struct capture *capture, uint64_t lost)
{
	end_run(capture);
	recording_add_gap(&capture->recording, lost);
	capture->lost += lost;
}

static bool add_record(struct capture *capture, const struct tip_record *record)
{
	switch (record->type) {
	case TIP_RECORD_FILE:
		return record->slot < TIP_RECORD_SLOTS && add_file(capture, record);
	case TIP_RECORD_READ:
	case TIP_RECORD_FAULT:
		if (record->slot >= TIP_RECORD_SLOTS)
			return false;
		add_access(capture, record);
		return true;
	case TIP_RECORD_LOST:
		if (record->length > INT64_MAX)
			return false;
		add_gap(capture, record->length);
		return true;
	default:
		return true;
	}
}

bool capture_add(struct capture *capture, const void *records, size_t size)
{
	while (size) {
		const struct tip_record *record = records;

		if (size < sizeof(*record) || record->size < sizeof(*record) ||
		    record->size > size || record->size % 8 || !add_record(capture, record))
			return false;
		records += record->size;
		size -= record->size;
	}
	return true;
}

void capture_finish(struct capture *capture, uint64_t lost)
{
	end_run(capture);
	if (lost > capture->lost)
		add_gap(capture, lost - capture->lost);
	for (int i = 0; i < TIP_RECORD_SLOTS; i++)
		free(capture->slots[i].path);
	free(capture);
}
