// SPDX-License-Identifier: GPL-2.0
/* The script, its options, and the files that it names. */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "replay.h"

struct script script;
static char **words;
static int *fds;		/* 0 while closed */
static const char **maps;
static int open_flags;

/* Zero unless given. */
uint64_t option(const char *name)
{
	size_t length = strlen(name);

	for (char **word = words; *word; word++)
		if (!strncmp(*word, name, length) && (*word)[length] == '=')
			return strtoull(*word + length + 1, NULL, 10);
	return 0;
}

void *allocate(size_t bytes)
{
	void *memory = mmap(NULL, bytes + 1, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "no room for %zu bytes", bytes);
	return memory;
}

static void find_tables(const struct script_header *head)
{
	script.head = *head;
	script.files = (const void *)(head + 1);
	script.ops = (const void *)(script.files + head->nr_files);
	script.disclosures = (const void *)(script.ops + head->nr_ops);
	script.hints = (const void *)(script.disclosures + head->nr_disclosures);
	script.extents = (const void *)(script.hints + head->nr_hints);
	script.names = (const void *)(script.extents + head->nr_extents);
}

void script_load(const char *path, char **options)
{
	const struct script_header *head;
	int fd = open(path, O_RDONLY);
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		err(1, "%s", path);
	head = mmap(NULL, st.st_size, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);
	if (head == MAP_FAILED || head->magic != SCRIPT_MAGIC)
		errx(1, "%s is not a script", path);
	close(fd);
	find_tables(head);
	if (script.names > (const char *)head + st.st_size)
		errx(1, "%s is cut short", path);

	words = options;
	fds = allocate(head->nr_files * sizeof(*fds));
	maps = allocate(head->nr_files * sizeof(*maps));
	/* Once threads share the table of descriptors, each growth waits for RCU. */
	close(fcntl(STDOUT_FILENO, F_DUPFD, head->nr_files + 8));
	open_flags = O_RDONLY | (option("direct") ? O_DIRECT : 0);
	for (uint32_t file = 0; file < head->nr_files; file++)
		if (!script.files[file].by_name)
			file_fd(file);
}

/* Moves the cursor to the next read that has been disclosed, but not past it. */
const struct op *next_known_read(size_t *cursor)
{
	for (; *cursor < script.known; ++*cursor)
		if (script.ops[*cursor].flags & READ_HINTED)
			return &script.ops[*cursor];
	return NULL;
}

const char *file_name(uint32_t file)
{
	return script.names + script.files[file].name;
}

int file_open(uint32_t file)
{
	int fd = open(file_name(file), open_flags);

	if (fd < 0)
		err(1, "%s", file_name(file));
	return fd;
}

int file_fd(uint32_t file)
{
	if (!fds[file])
		fds[file] = file_open(file);
	return fds[file];
}

void file_close(uint32_t file)
{
	if (fds[file])
		close(fds[file]);
	fds[file] = 0;
}

static void *map_range(uint32_t file, uint64_t offset, uint64_t length)
{
	void *map = mmap(NULL, length, PROT_READ, MAP_SHARED, file_fd(file), offset);

	if (map == MAP_FAILED)
		err(1, "cannot map %s", file_name(file));
	return map;
}

const char *file_map(uint32_t file)
{
	uint64_t size = script.files[file].size;

	if (!maps[file]) {
		maps[file] = map_range(file, 0, size);
		if (option("madv_random") && madvise((void *)maps[file], size, MADV_RANDOM))
			err(1, "madvise");
	}
	return maps[file];
}

/* The kernel's own answer, so that it holds for every peer. The offset is that of a page. */
size_t file_cached_pages(uint32_t file, uint64_t offset, uint64_t length)
{
	size_t pages = (length + PAGE - 1) / PAGE, cached = 0;
	char *map = map_range(file, offset, length);
	unsigned char state[256];

	for (size_t done = 0; done < pages; done += sizeof(state)) {
		size_t count = pages - done < sizeof(state) ? pages - done : sizeof(state);

		if (mincore(map + done * PAGE, count * PAGE, state))
			err(1, "mincore");
		while (count--)
			cached += state[count] & 1;
	}
	munmap(map, length);
	return cached;
}
