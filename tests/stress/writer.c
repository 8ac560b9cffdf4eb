// SPDX-License-Identifier: GPL-2.0
/* Changing a file and its model together. */
#include "stress.h"

#define TEMPORARY	SCRATCH "/stress/new%d"

static _Alignas(BLOCK) char buffer[MAX_IO_SECTORS * SECTOR];

static void set_versions(struct file_model *state, unsigned int first, unsigned int end,
			 unsigned int version)
{
	while (first < end)
		state->versions[first++] = version;
}

static unsigned int new_version(struct file_model *state)
{
	state->last_version = state->last_version % 0xffffff + 1;
	return state->last_version;
}

static void write_sectors(int file, int fd, unsigned int first, unsigned int count)
{
	struct file_model *state = &model->files[file];

	make_sectors(buffer, file, first, count, new_version(state));
	must(pwrite(fd, buffer, count * SECTOR, first * SECTOR) == count * SECTOR);
	set_versions(state, first, first + count, state->last_version);
	if (state->sectors < first + count)
		state->sectors = first + count;
	did("write");
}

static void write_mapped(int file, int fd, unsigned int first, unsigned int count)
{
	char *map = mmap(NULL, FILE_SECTORS * SECTOR, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	struct file_model *state = &model->files[file];

	must(map != MAP_FAILED);
	make_sectors(map + first * SECTOR, file, first, count, new_version(state));
	set_versions(state, first, first + count, state->last_version);
	must(!munmap(map, FILE_SECTORS * SECTOR));
	did("mapped_write");
}

static void resize(int file, int fd, unsigned int sectors)
{
	must(!ftruncate(fd, sectors * SECTOR));
	set_versions(&model->files[file], sectors, FILE_SECTORS, 0);
	model->files[file].sectors = sectors;
	did("truncate");
}

static void punch(int file, int fd, unsigned int first, unsigned int count)
{
	must(!fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, first * SECTOR,
			count * SECTOR));
	set_versions(&model->files[file], first, first + count, 0);
	did("punch");
}

static void create(int file, const char *path)
{
	int fd = open(path, O_RDWR | O_CREAT | O_EXCL, 0644), i;

	must(fd >= 0);
	resize(file, fd, FILE_SECTORS);
	for (i = 0; i < 4; i++)
		write_sectors(file, fd, below(FILE_SECTORS - MAX_IO_SECTORS), MAX_IO_SECTORS);
	must(!close(fd));
}

/* Readers that have the old file open go on with it. */
static void replace(int file)
{
	struct file_model *state = &model->files[file];
	static unsigned int turn;
	char path[64];

	state->incarnation++;
	set_versions(state, 0, FILE_SECTORS, 0);
	if (turn++ % 2) {
		snprintf(path, sizeof(path), TEMPORARY, file);
		create(file, path);
		must(!rename(path, path_of(file)));
		did("rename");
	} else {
		must(!unlink(path_of(file)));
		create(file, path_of(file));
		did("unlink");
	}
	state->incarnation++;
}

/* The kinds take turns, so that a short run has them all. */
static void change(int file, int fd)
{
	static unsigned int turn;
	unsigned int count = 1 + below(MAX_IO_SECTORS), first = below(FILE_SECTORS - count + 1);
	unsigned int kind = turn++ % 10;

	if (kind == 0)
		replace(file);
	else if (kind == 1)
		resize(file, fd, below(4) ? FILE_SECTORS - below(FILE_SECTORS / 4) : first);
	else if (kind == 2)
		punch(file, fd, first, count);
	else if (kind < 5 && first + count <= model->files[file].sectors)
		write_mapped(file, fd, first, count);
	else
		write_sectors(file, fd, first, count);
}

/* While the file is open for writing, its file system can be neither unmounted nor read-only. */
void write_something(void)
{
	unsigned int mounts = wait_for_mount();
	int file = below(FILES), fd;
	struct file_model *state = &model->files[file];
	bool cleans = below(2);

	pthread_mutex_lock(&state->lock);
	fd = open(path_of(file), O_RDWR);
	must(fd >= 0 || errno == EROFS || mounts != model->mounts);
	if (fd >= 0) {
		state->sequence++;
		change(file, fd);
		state->sequence++;
	}
	pthread_mutex_unlock(&state->lock);
	if (fd >= 0 && cleans)
		must(!fdatasync(fd) && !posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED));
	close(fd);
}

void create_files(void)
{
	pthread_mutexattr_t shared;
	int file;

	pthread_mutexattr_init(&shared);
	pthread_mutexattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
	must(!mkdir(SCRATCH "/stress", 0755));
	for (file = 0; file < FILES; file++) {
		pthread_mutex_init(&model->files[file].lock, &shared);
		create(file, path_of(file));
	}
	sync();
}
