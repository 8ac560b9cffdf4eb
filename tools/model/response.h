/* SPDX-License-Identifier: GPL-2.0 */
/* The read response time of a file system, after Shriver, Small and Smith. */
#ifndef MODEL_RESPONSE_H
#define MODEL_RESPONSE_H

#include <stdint.h>

#define MAX_CACHE_SEGMENTS 16

/* Times are in nanoseconds, sizes in bytes, and rates in bytes a second. */
struct read_model {
	/* The disk. A seek of n cylinders takes a + b sqrt(n) up to e, and c + d n beyond. */
	uint64_t overhead, rpm, media_rate, bus_rate;
	uint64_t seek_a, seek_b, seek_c, seek_d, seek_e;
	uint64_t cylinders, capacity, cache_size, cache_segments;
	/* The file system. */
	uint64_t block_size, cluster_size, group_size;
	uint64_t direct_blocks;		/* 0: there are no indirect blocks */
	uint64_t fetch_size;		/* of a disk request; 0: it doubles up to a cluster */
	uint64_t syscall, copy_rate;
	/* The workload: each of @files processes reads its own file from start to end. */
	uint64_t files, file_size, read_size, think;
};

enum cause {
	CAUSE_DISK_CACHE,
	CAUSE_LARGER_REQUESTS,
	CAUSE_SORTING,
	CAUSE_OVERLAP,
	CAUSES
};

#define ALL_CAUSES ((1U << CAUSES) - 1)

struct prediction {
	double response;	/* the mean of one read() */
	double disk_time;	/* for one file */
	uint64_t requests;	/* likewise */
};

struct recommendation {
	uint64_t fetch_size, cache_segments;
	double response;
};

/* @causes has a bit for each cause that is at work. */
struct prediction predict(const struct read_model *model, unsigned int causes);
/* The part of the gain in response time that @cause earns. The four add up to the whole. */
double share_of_gain(const struct read_model *model, enum cause cause);
struct recommendation recommend(const struct read_model *model);

#endif
