// SPDX-License-Identifier: GPL-2.0
/* What each file should hold. A word names its file and place, and the write that made it. */
#include "stress.h"

#define VERSION_BYTES	3
#define SCRAMBLE	0x9e3779b97f4a7c15ULL

struct model *model;
uint64_t seed;

void map_model(bool create)
{
	int fd = create ? new_sparse_file(MODEL, sizeof(*model)) : open(MODEL, O_RDWR);

	model = mmap(NULL, sizeof(*model), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	must(model != MAP_FAILED && !close(fd));
}

void did(const char *operation)
{
	unsigned int i;

	for (i = 0; strcmp(operations[i], operation); i++)
		must(i + 1 < COUNT(operations));
	model->counts[i]++;
}

/* In a folder of the file system, so that nothing is made while that is unmounted. */
const char *path_of(int file)
{
	static char paths[FILES][48];

	snprintf(paths[file], sizeof(*paths), SCRATCH "/stress/%d", file);
	return paths[file];
}

const char *group_of(int group)
{
	static char path[64];

	snprintf(path, sizeof(path), CGROUPS "/stress%d", group);
	return path;
}

void make_sectors(void *buffer, int file, unsigned int first, unsigned int count,
		  unsigned int version)
{
	uint64_t place = ((uint64_t)file * FILE_SECTORS + first) * SECTOR / 8;
	uint64_t *word = buffer, *end = word + count * SECTOR / 8;

	for (; word < end; word++)
		*word = version ? ++place * SCRAMBLE << 8 * VERSION_BYTES | version : 0;
}

static void wrong(int file, unsigned int sector, const char *what)
{
	fprintf(stderr, "# file %d, sector %u: %s\n", file, sector, what);
	model->failed = true;
	abort();
}

/* A copy may be torn at any byte, but each is a hole's or belongs in its place. */
static void check_any_version(int file, unsigned int first, const unsigned char *data, size_t bytes)
{
	_Alignas(8) unsigned char expected[SECTOR];
	size_t i;

	for (i = 0; i < bytes; i++) {
		if (i % SECTOR == 0)
			make_sectors(expected, file, first + i / SECTOR, 1, 1);
		if (i % 8 >= VERSION_BYTES && data[i] && data[i] != expected[i % SECTOR])
			wrong(file, first + i / SECTOR, "a byte that was never written there");
	}
}

/*
 * A read of @wanted sectors from @first gave @bytes. @incarnation is from before
 * the file was opened, and @sequence from before the read.
 */
void check_read(int file, unsigned int incarnation, unsigned int sequence, unsigned int first,
		unsigned int wanted, const void *data, size_t bytes)
{
	char _Alignas(8) expected[SECTOR];
	struct file_model *state = &model->files[file];
	unsigned int versions[MAX_IO_SECTORS], there = state->sectors, i;

	there = there > first ? there - first : 0;
	there = there < wanted ? there : wanted;
	memcpy(versions, state->versions + first, there * sizeof(*versions));
	atomic_thread_fence(memory_order_seq_cst);
	if ((sequence | incarnation) % 2 || sequence != state->sequence ||
	    incarnation != state->incarnation) {
		check_any_version(file, first, data, bytes);
		did("racing_read");
		return;
	}
	if (bytes != there * SECTOR)
		wrong(file, first, "a read of the wrong length");
	for (i = 0; i < there; i++) {
		make_sectors(expected, file, first + i, 1, versions[i]);
		if (memcmp(expected, (const char *)data + i * SECTOR, SECTOR))
			wrong(file, first + i, "not what was last written");
	}
	did("exact_read");
}

/* The count of mounts, once the file system may be used. */
unsigned int wait_for_mount(void)
{
	unsigned int mounts;

	while ((mounts = model->mounts) % 2)
		usleep(20000);
	return mounts;
}
