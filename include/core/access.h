/* SPDX-License-Identifier: GPL-2.0 */
/* A read, as the core is told of it. */
#ifndef TIP_CORE_ACCESS_H
#define TIP_CORE_ACCESS_H

#include <linux/bitmap.h>

/* Blocks: the largest request that most devices take. A longer read is several accesses. */
#define TIP_MAX_ACCESS		256

/**
 * enum tip_access_flags - how a read is made
 * @TIP_ACCESS_STARTS_INSIDE: not at the start of its first block
 * @TIP_ACCESS_ENDS_INSIDE: not at the end of its last
 * @TIP_ACCESS_FAULT: through a mapping
 * @TIP_ACCESS_RANDOM: the program has advised so
 * @TIP_ACCESS_SEQUENTIAL: likewise
 * @TIP_ACCESS_ONCE: likewise
 * @TIP_ACCESS_ONLY_IF_HINTED: otherwise, take no notice of it
 * @TIP_ACCESS_LATE: it is over, and its file may be closed
 * @TIP_ACCESS_CONGESTED: no guess may be made for it
 */
enum tip_access_flags {
	TIP_ACCESS_STARTS_INSIDE	= 1 << 0,
	TIP_ACCESS_ENDS_INSIDE		= 1 << 1,
	TIP_ACCESS_FAULT		= 1 << 2,
	TIP_ACCESS_RANDOM		= 1 << 3,
	TIP_ACCESS_SEQUENTIAL		= 1 << 4,
	TIP_ACCESS_ONCE			= 1 << 5,
	TIP_ACCESS_ONLY_IF_HINTED	= 1 << 6,
	TIP_ACCESS_LATE			= 1 << 7,
	TIP_ACCESS_CONGESTED		= 1 << 8,
};

/**
 * struct tip_access - a read that is about to happen, within its file; the reader's own
 * @stream: the reader's, or NULL
 * @file: with a reference
 * @now: the time
 * @first: its first block
 * @count: 1 to %TIP_MAX_ACCESS
 * @flags: from &enum tip_access_flags
 * @joined: further reads that it stands for
 * @thread: tells its reader from the stream's others
 * @around: blocks that the kernel reads around a fault, if more than its default
 * @absent: a bit for each block that is not cached
 * @unready: for each that is absent, or on its way
 * @elsewhere: for each that is charged to another cgroup
 * @extra: result: blocks that the reader is to fetch after those that are absent
 * @max_untold: result: how many blocks of later hits may be told late
 * @hinted: result: it matched a hint
 * @streaming: result: the blocks that follow are expected next
 * @following: result: a pattern needs to see each later access
 * @scattered: result: it has no hint, no pattern and no advice
 * @all_cached: result: later reads of the file may be taken to be hits
 */
struct tip_access {
	struct tip_stream *stream;
	struct tip_file *file;
	u64 now;
	u32 first;
	u32 count;
	u32 flags;
	u32 joined;
	u32 thread;
	u32 around;
	DECLARE_BITMAP(absent, TIP_MAX_ACCESS);
	DECLARE_BITMAP(unready, TIP_MAX_ACCESS);
	DECLARE_BITMAP(elsewhere, TIP_MAX_ACCESS);

	u32 extra;
	u32 max_untold;
	bool hinted;
	bool streaming;
	bool following;
	bool scattered;
	bool all_cached;
};

/**
 * struct tip_hit - an access that found all of its data, in short
 * @first: as in &struct tip_access
 * @count: likewise
 * @joined: likewise
 * @flags: likewise
 * @file: an index into a list that comes with it
 * @elsewhere: its blocks are charged to another cgroup
 * @missed: they were all absent after all, and the reader has fetched them by itself
 */
struct tip_hit {
	u32 first;
	u8 count;
	u8 joined;
	u8 flags;
	u8 file:6;
	u8 elsewhere:1;
	u8 missed:1;
};

#endif
