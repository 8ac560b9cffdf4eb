// SPDX-License-Identifier: GPL-2.0
/* Equation numbers are the paper's. Documentation/model.rst lists what is assumed. */
#include <math.h>
#include <stdbool.h>

#include "response.h"

#define POINTER_BYTES 4

static bool has(unsigned int causes, enum cause cause)
{
	return causes & 1U << cause;
}

static uint64_t least(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

/* (1) */
static double seek_time(const struct read_model *m, double cylinders)
{
	if (cylinders <= 0)
		return 0;
	if (cylinders <= m->seek_e)
		return m->seek_a + m->seek_b * sqrt(cylinders);
	return m->seek_c + m->seek_d * cylinders;
}

/* (2) */
static double from_media(const struct read_model *m, double seek_cylinders, uint64_t bytes)
{
	return m->overhead + seek_time(m, seek_cylinders) + 30e9 / m->rpm +
	       1e9 * bytes / least(m->bus_rate, m->media_rate);
}

/* (3). Read-ahead cannot supply a stream faster than the media does. */
static double from_cache(const struct read_model *m, uint64_t bytes)
{
	return fmax(m->overhead + 1e9 * bytes / m->bus_rate, 1e9 * bytes / m->media_rate);
}

/* How far the head travels to a request at @offset that the disk's cache does not hold. */
static double seek_distance(const struct read_model *m, unsigned int causes, uint64_t offset)
{
	if (m->files > 1)
		return m->cylinders / (has(causes, CAUSE_SORTING) ? m->files + 2.0 : 3.0);
	return offset ? 0 : m->cylinders * fmin(1, (double)m->group_size / m->capacity) / 3;
}

/*
 * One file's part of (5)'s extra seek: the way back from the last file to the
 * first, in place of a seek of @instead cylinders.
 */
static double extra_seek(const struct read_model *m, double instead)
{
	double way_back = seek_time(m, m->cylinders * (m->files - 1.0) / (m->files + 1.0));

	return fmax(0, way_back - seek_time(m, instead)) / m->files;
}

static bool reads_ahead(const struct read_model *m, unsigned int causes, uint64_t bytes)
{
	return has(causes, CAUSE_DISK_CACHE) && m->files <= m->cache_segments &&
	       bytes <= m->cache_size / m->cache_segments;
}

/* The run of blocks around @offset that the inode, or one indirect block, points to. */
static void mapped_run(const struct read_model *m, uint64_t offset, uint64_t *start, uint64_t *end)
{
	uint64_t direct = m->direct_blocks * m->block_size;
	uint64_t indirect = m->block_size / POINTER_BYTES * m->block_size;

	if (!direct || offset < direct) {
		*start = 0;
		*end = direct ?: UINT64_MAX;
	} else {
		*start = offset - (offset - direct) % indirect;
		*end = *start + indirect;
	}
}

static uint64_t wanted_size(const struct read_model *m, unsigned int causes, uint64_t offset)
{
	if (!has(causes, CAUSE_LARGER_REQUESTS))
		return m->block_size;
	return m->fetch_size ?: offset ?: m->block_size;
}

/* Adds the disk request at @offset of the file to @p, and returns its size. */
static uint64_t add_request(const struct read_model *m, unsigned int causes, uint64_t offset,
			    struct prediction *p)
{
	double distance = seek_distance(m, causes, offset);
	uint64_t start, end, in_cluster, bytes;
	bool after_indirect;

	mapped_run(m, offset, &start, &end);
	in_cluster = (offset - start) % m->cluster_size;
	bytes = least(least(wanted_size(m, causes, offset), m->cluster_size - in_cluster),
		      least(end, m->file_size) - offset);
	after_indirect = start && offset == start;
	if (after_indirect)
		p->disk_time += from_media(m, m->cylinders / 3.0, m->block_size);
	if ((in_cluster || after_indirect) && reads_ahead(m, causes, bytes))
		p->disk_time += from_cache(m, bytes) + extra_seek(m, 0);
	else
		p->disk_time += from_media(m, distance, bytes);
	if (!in_cluster && !after_indirect && has(causes, CAUSE_SORTING))
		p->disk_time += extra_seek(m, distance);
	p->requests += 1 + after_indirect;
	return bytes;
}

/* (4) and (5) */
struct prediction predict(const struct read_model *m, unsigned int causes)
{
	double reads = ceil((double)m->file_size / m->read_size), thinking = reads * m->think;
	double first, own, hidden = 0;
	struct prediction p = { };
	uint64_t offset = add_request(m, causes, 0, &p);

	first = p.disk_time;
	while (offset < m->file_size)
		offset += add_request(m, causes, offset, &p);
	own = p.disk_time + reads * m->syscall + 1e9 * m->file_size / m->copy_rate;
	/* Nothing hides the first request, and the last thought hides nothing. */
	if (has(causes, CAUSE_OVERLAP) && m->fetch_size != m->block_size)
		hidden = fmin(p.disk_time - first, thinking - m->think);
	/* A file takes its own time, or the disk's for all the files, whichever is longer. */
	if (m->files > 1)
		p.response = fmax(own - hidden, m->files * own - thinking) / reads;
	else
		p.response = (own - hidden) / reads;
	return p;
}

/*
 * What a cause saves depends on which others are at work, so this is the mean
 * over every order of switching the four on: its Shapley value.
 */
double share_of_gain(const struct read_model *m, enum cause cause)
{
	static const double weight[CAUSES] = { 1 / 4.0, 1 / 12.0, 1 / 12.0, 1 / 4.0 };
	double share = 0;

	for (unsigned int others = 0; others <= ALL_CAUSES; others++)
		if (!has(others, cause))
			share += weight[__builtin_popcount(others)] *
				 (predict(m, others).response -
				  predict(m, others | 1U << cause).response);
	return share;
}

/* Of equals, it takes the smallest request. */
struct recommendation recommend(const struct read_model *model)
{
	struct recommendation best = { .response = INFINITY };
	struct read_model m = *model;
	double response;

	/* Fewer than one for each file gain nothing, and more only make them smaller. */
	m.cache_segments = least(m.files, MAX_CACHE_SEGMENTS);
	for (uint64_t size = m.block_size; size < 2 * m.cluster_size; size *= 2) {
		m.fetch_size = least(size, m.cluster_size);
		response = predict(&m, ALL_CAUSES).response;
		if (response < best.response)
			best = (struct recommendation){ m.fetch_size, m.cache_segments, response };
	}
	return best;
}
