/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A workload as tipbench/script.py compiles it: the reads of its iolog, with
 * think times and disclosure points. It is mapped rather than parsed, so that
 * the replayer takes neither time nor memory from what is being measured.
 */
#ifndef BENCH_SCRIPT_H
#define BENCH_SCRIPT_H

#include <stdint.h>

#define SCRIPT_MAGIC	0x3174706972637374ULL

/* Files carry a stamp at each multiple of this; a checksum is the sum of those read. */
#define STAMP_STEP	512

/* The tables follow in this order, and then the names. */
struct script_header {
	uint64_t magic;
	uint64_t max_read;
	uint64_t nr_files;
	uint64_t nr_ops;
	uint64_t nr_disclosures;
	uint64_t nr_hints;
	uint64_t nr_extents;
};

struct script_file {
	uint64_t size;
	uint32_t name;
	uint32_t by_name;	/* opened when needed and hinted by name, not held open */
};

enum op_type {
	OP_READ,
	OP_CLOSE,
	OP_COMPUTE,		/* for length nanoseconds */
	OP_SLEEP,		/* likewise */
	OP_DISCLOSE,		/* offset is an index into the disclosures */
	OP_MARK,		/* report the time */
	OP_RESIDENT,		/* report how much of the file is cached */
	OP_ALLOCATE,		/* length bytes of anonymous memory */
	OP_LOCK,		/* the range, in memory */
	OP_DIE,			/* of SIGKILL */
	OP_PRIORITY,		/* of the file */
	OP_POLICY,		/* of the priority; offset is an enum tip_policy */
	OP_TEMP_PRIORITY,	/* of the range */
	OP_WRITE,		/* length bytes, at the end of the output */
	OP_THREAD,		/* one of offset threads, which plays the next length ops */
	OP_PROCESS,		/* likewise */
	OP_BARRIER,		/* wait for the other threads */
	OP_JOIN,		/* wait until the threads or processes have ended */
};

#define READ_HINTED	1
#define READ_PROBED	2	/* count whether it finds its data cached */

struct op {
	uint8_t type;
	uint8_t flags;
	int16_t priority;
	uint32_t file;
	uint64_t offset;
	uint64_t length;
};

struct disclosure {
	uint64_t first_hint;
	uint64_t nr_hints;
	uint64_t repeat;
	uint64_t known;		/* hinted reads before this op are now known, to any peer */
};

struct hint {
	uint64_t file;
	uint32_t first_extent;
	uint32_t nr_extents;	/* none: the whole file */
};

#endif
