// SPDX-License-Identifier: GPL-2.0
/* Test files, their contents, and what the page cache has of them. */
#include "lib.h"

#define CHUNK	(32 * BLOCK)

static uint64_t word_at(uint64_t offset)
{
	return (offset / 8 + 1) * 0x9e3779b97f4a7c15ULL;
}

void fill(void *buffer, uint64_t offset, size_t length)
{
	unsigned char *at = buffer;

	while (length) {
		uint64_t word = word_at(offset);
		size_t size = offset % 8 || length < 8 ? 1 : 8;

		if (size == 8)
			memcpy(at, &word, 8);
		else
			*at = word >> offset % 8 * 8;
		at += size;
		offset += size;
		length -= size;
	}
}

bool is_filled(const void *buffer, uint64_t offset, size_t length)
{
	char expected[BLOCK];
	size_t done, size;

	for (done = 0; done < length; done += size) {
		size = length - done < BLOCK ? length - done : BLOCK;
		fill(expected, offset + done, size);
		if (memcmp(expected, (const char *)buffer + done, size))
			return false;
	}
	return true;
}

void write_range(int fd, uint64_t offset, uint64_t length)
{
	static _Alignas(BLOCK) char buffer[CHUNK];
	ssize_t size;

	for (; length; offset += size, length -= size) {
		size = length < CHUNK ? length : CHUNK;
		fill(buffer, offset, size);
		must(pwrite(fd, buffer, size, offset) == size);
	}
}

int new_sparse_file(const char *path, uint64_t size)
{
	int fd;

	unlink(path);
	fd = open(path, O_RDWR | O_CREAT | O_EXCL, 0666);
	must(fd >= 0 && !ftruncate(fd, size));
	return fd;
}

/* On the disk, and not in memory. */
int new_file(const char *path, uint64_t size)
{
	int fd = new_sparse_file(path, 0);

	write_range(fd, 0, size);
	must(!fdatasync(fd));
	make_cold(fd);
	return fd;
}

void make_cold(int fd)
{
	must(eventually(!posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED) && !cached(fd)));
}

int open_cold(const char *path)
{
	int fd = open(path, O_RDONLY);

	must(fd >= 0);
	make_cold(fd);
	return fd;
}

/* The kernel tells only those who own the file or could write to it. */
uint64_t cached_in(int fd, uint64_t first, uint64_t count)
{
	unsigned char *present;
	uint64_t total = 0;
	uint64_t i;
	void *map;

	if (!count)
		return 0;
	present = malloc(count);
	/* MAP_STACK keeps khugepaged away, which would read in what is absent. */
	map = mmap(NULL, count * BLOCK, PROT_READ, MAP_SHARED | MAP_STACK, fd, first * BLOCK);
	must(present && map != MAP_FAILED && !mincore(map, count * BLOCK, present));
	for (i = 0; i < count; i++)
		total += present[i] & 1;
	munmap(map, count * BLOCK);
	free(present);
	return total;
}

uint64_t cached(int fd)
{
	struct stat status;

	must(!fstat(fd, &status));
	return cached_in(fd, 0, (status.st_size + BLOCK - 1) / BLOCK);
}

/* True if all of them were read, and were right. */
bool read_bytes(int fd, uint64_t offset, size_t length)
{
	_Alignas(BLOCK) char buffer[CHUNK];
	ssize_t size;

	for (; length; offset += size, length -= size) {
		size = length < CHUNK ? length : CHUNK;
		if (pread(fd, buffer, size, offset) != size || !is_filled(buffer, offset, size))
			return false;
	}
	return true;
}

bool read_blocks(int fd, uint64_t first, uint64_t count)
{
	return read_bytes(fd, first * BLOCK, count * BLOCK);
}

bool read_extents(int fd, const struct tip_extent *extents, unsigned int count)
{
	for (; count; count--, extents++)
		if (!read_bytes(fd, extents->offset, extents->length))
			return false;
	return true;
}

/* Extents of @blocks, one every @spacing blocks, in shuffled order. */
void scatter(struct tip_extent *extents, unsigned int count, unsigned int blocks,
	     unsigned int spacing)
{
	uint64_t state = 1;
	unsigned int i, j;

	for (i = 0; i < count; i++) {
		j = random_below(&state, i + 1);
		if (j != i)
			extents[i] = extents[j];
		extents[j] = (struct tip_extent) { i * spacing * BLOCK, blocks * BLOCK };
	}
}
