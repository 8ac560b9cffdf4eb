// SPDX-License-Identifier: GPL-2.0
/*
 * Threads that look disclosed names up, so that their folders and inodes are fetched
 * together, and are cached when the engine opens them.
 */
#include <err.h>
#include <pthread.h>
#include <sys/param.h>
#include <unistd.h>

#include "replay.h"

#define STACK_BYTES (64 << 10)

static struct opener {
	pthread_t thread;
	const uint32_t *next, *end;
} *openers;
static size_t nr_openers, nr_running;
static uint32_t *files;		/* that the latest disclosure is the first to name */
static bool *named;

void openers_start(size_t count)
{
	nr_openers = count;
	openers = allocate(count * sizeof(*openers));
	files = allocate(script.head.nr_files * sizeof(*files));
	named = allocate(script.head.nr_files);
}

static void *look_up(void *argument)
{
	for (struct opener *opener = argument; opener->next < opener->end; opener->next++)
		if (access(file_name(*opener->next), F_OK))
			err(1, "%s", file_name(*opener->next));
	return NULL;
}

static size_t list_new_files(const struct disclosure *disclosure)
{
	size_t count = 0;

	for (size_t i = 0; i < disclosure->nr_hints; i++) {
		uint32_t file = script.hints[disclosure->first_hint + i].file;

		if (script.files[file].by_name && !named[file])
			files[count++] = file;
		named[file] = true;
	}
	return count;
}

/* Each takes a slice, so that they wait for different folders. */
void openers_disclose(const struct disclosure *disclosure)
{
	size_t nr_files, count;
	pthread_attr_t small;

	if (!nr_openers)
		return;
	while (nr_running)
		pthread_join(openers[--nr_running].thread, NULL);
	nr_files = list_new_files(disclosure);
	count = MIN(nr_openers, nr_files / 2);
	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, STACK_BYTES);
	for (; nr_running < count; nr_running++) {
		struct opener *opener = &openers[nr_running];

		opener->next = files + nr_files * nr_running / count;
		opener->end = files + nr_files * (nr_running + 1) / count;
		if (pthread_create(&opener->thread, &small, look_up, opener))
			errx(1, "cannot start a thread");
	}
}
