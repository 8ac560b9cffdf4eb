/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The ABI of /dev/tip. Documentation/ioctl.rst lists every refusal.
 *
 * Each open is one stream: an ordered sequence of hints. Each argument begins
 * with its own size, so that it can grow. Bytes that the module does not know,
 * unknown flags and padding must be zero. Pointers travel as __u64.
 */
#ifndef _UAPI_TIP_H
#define _UAPI_TIP_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define TIP_DEVICE		"/dev/tip"
#define TIP_ABI_VERSION		1

#define TIP_FEATURE_HINTS	(1ULL << 0)
#define TIP_FEATURE_POOLS	(1ULL << 1)
#define TIP_FEATURE_RECORD	(1ULL << 2)
#define TIP_FEATURE_MANAGE	(1ULL << 3)
#define TIP_FEATURE_ADVICE	(1ULL << 4)
#define TIP_FEATURE_ATTACH	(1ULL << 5)

/* The administrator has switched all policy off. */
#define TIP_INFO_DISABLED	(1U << 0)

struct tip_info {
	__u32 size;
	__u32 flags;
	__u32 abi_version;
	__u32 block_size;		/* bytes in a block, the unit of the counters */
	__aligned_u64 features;
	/* Limits, for each user. */
	__aligned_u64 max_streams;
	__aligned_u64 max_extents;
	__aligned_u64 max_names;
	__aligned_u64 max_files;
};

/* Whose reads a stream covers. "Descendants" are those forked afterwards. */
enum tip_scope {
	TIP_SCOPE_PROCESS,		/* the caller's process */
	TIP_SCOPE_THREAD,		/* the calling thread */
	TIP_SCOPE_TREE,			/* the caller's process and its descendants */
	TIP_SCOPE_CHILDREN,		/* its descendants alone */
	TIP_SCOPE_NONE,			/* nobody: for queries */
};

enum tip_timing_id {
	TIP_TIMING_ADAPTIVE,
	TIP_TIMING_HORIZON,
	TIP_TIMING_EARLY,
	TIP_TIMING_LATE,
	TIP_TIMING_NONE,
};

enum tip_allocator_id {
	TIP_ALLOCATOR_COST_BENEFIT,
	TIP_ALLOCATOR_LRU_SP,
};

/* Report the covered reads through read(), as struct tip_record. */
#define TIP_CONFIG_RECORD	(1U << 0)
/* Guess no patterns: an unhinted read fetches only what it asks for. */
#define TIP_CONFIG_NO_DETECT	(1U << 1)
/* Fetch no hinted neighbours ahead of their turn. */
#define TIP_CONFIG_NO_CLUSTER	(1U << 2)
/* The papers' baseline: a sequential read prefetches the next read's worth. */
#define TIP_CONFIG_LOOKAHEAD	(1U << 3)

/* Zero is the default, or "measure it", in every field. */
struct tip_config {
	__u32 size;
	__u32 flags;
	__u32 scope;
	__u32 timing;
	__u32 allocator;
	__u32 batch;			/* requests in a batch of TIP_TIMING_EARLY */
	__aligned_u64 pool_bytes;
	__aligned_u64 horizon_bytes;	/* the depth of TIP_TIMING_HORIZON */
	__aligned_u64 t_disk_ns;	/* for one request */
	__aligned_u64 t_hit_ns;		/* for one block */
	__aligned_u64 t_driver_ns;	/* for one block */
};

struct tip_extent {
	__aligned_u64 offset;
	__aligned_u64 length;
};

/* The file is read from start to end; extents and nr_extents are zero. */
#define TIP_HINT_WHOLE		(1U << 0)

/*
 * With a path, fd is the folder that a relative path starts from, or AT_FDCWD.
 * Without one, fd is the file.
 */
struct tip_hint {
	__s32 fd;
	__u32 flags;
	__aligned_u64 path;		/* const char * */
	__aligned_u64 extents;		/* const struct tip_extent * */
	__u32 nr_extents;
	__u32 pad;
};

#define TIP_REPEAT_FOREVER	(~0ULL)
#define TIP_NO_HINT		(~0U)

struct tip_disclosure {
	__u32 size;
	__u32 flags;
	__aligned_u64 hints;		/* const struct tip_hint * */
	__u32 nr_hints;
	__u32 hint_size;		/* sizeof(struct tip_hint) */
	__aligned_u64 repeat;		/* passes over all the hints; 0 means 1 */
	__u32 refused;			/* out: the hint at fault, or TIP_NO_HINT */
	__u32 pad;
};

struct tip_cancel {
	__u32 size;
	__u32 flags;
};

/* Covers the caller's process and its descendants until it exits, descriptors or not. */
struct tip_attach {
	__u32 size;
	__u32 flags;
};

/* In a query: report the first visible object whose id is above the given one. */
#define TIP_QUERY_NEXT		(1U << 0)

/* The hints have been mostly wrong, and prefetching has stopped. */
#define TIP_STATE_DISTRUSTED	(1U << 0)
/* The process that the stream was attached to has ended; and a signal ended it. */
#define TIP_STATE_EXITED	(1U << 1)
#define TIP_STATE_KILLED	(1U << 2)

/* Without TIP_QUERY_NEXT, id is zero, and means this stream. */
struct tip_stats {
	__u32 size;
	__u32 flags;
	__aligned_u64 id;
	__aligned_u64 pool_id;
	__u32 pid;			/* who opened it; 0 if not visible */
	__u32 uid;
	__u32 timing;
	__u32 state;
	/* Blocks. */
	__aligned_u64 hinted;		/* a name or a repeat counts as it is reached */
	__aligned_u64 consumed;		/* read as hinted */
	__aligned_u64 skipped;		/* passed over, or cancelled */
	__aligned_u64 prefetched;
	__aligned_u64 clustered;	/* prefetched early, beside a neighbour */
	__aligned_u64 used_on_time;
	__aligned_u64 used_late;
	__aligned_u64 wasted;		/* prefetched, and given up unread */
	__aligned_u64 demand_fetched;	/* fetched when the reader asked */
	__aligned_u64 guessed;		/* prefetched without a hint */
	__aligned_u64 unhinted_blocks;
	__aligned_u64 depth;		/* the prefetch horizon now */
	/* Events. */
	__aligned_u64 unhinted_reads;
	__aligned_u64 requests;		/* prefetches, after merging */
	__aligned_u64 missing_files;	/* names that could not be opened */
	__aligned_u64 uncacheable_files; /* not regular, or left to the kernel */
	__aligned_u64 direct_files;	/* read with O_DIRECT, so not prefetched */
	__aligned_u64 pending_extents;
	__aligned_u64 records_lost;
	/* Nanoseconds. The times are those of the device last prefetched from. */
	__aligned_u64 stall_ns;
	__aligned_u64 t_disk_ns;
	__aligned_u64 t_hit_ns;
	__aligned_u64 t_driver_ns;
};

#define TIP_CURVE_POINTS	64

/* The size was set, not measured. */
#define TIP_POOL_FIXED		(1U << 0)

/* Without TIP_QUERY_NEXT, id is zero, and means this stream's pool. */
struct tip_pool_stats {
	__u32 size;
	__u32 flags;
	__aligned_u64 id;
	__aligned_u64 cgroup_id;	/* the inode number of the cgroup's folder */
	__u32 allocator;
	__u32 state;
	__aligned_u64 streams;
	__aligned_u64 metadata_bytes;
	/* Blocks. */
	__aligned_u64 capacity;
	__aligned_u64 resident;
	/* Each estimator's share of those resident. */
	__aligned_u64 hinted;
	__aligned_u64 leftover;
	__aligned_u64 small;
	__aligned_u64 large;
	__aligned_u64 guessed;
	__aligned_u64 orphans;
	/* Totals. */
	__aligned_u64 accesses;
	__aligned_u64 fetched;
	__aligned_u64 evicted;		/* seen to leave the page cache at our request */
	__aligned_u64 lost;		/* taken by reclaim, truncation or drop_caches */
	/* Nanoseconds, of the device last read. */
	__aligned_u64 t_disk_ns;
	__aligned_u64 t_hit_ns;
	__aligned_u64 t_driver_ns;
	/* Unhinted misses in a million, with (i + 1) * curve_step blocks. */
	__aligned_u64 curve_step;
	__u32 curve[TIP_CURVE_POINTS];
};

#define TIP_PRIORITY_MIN	(-8)
#define TIP_PRIORITY_MAX	7

enum tip_policy {
	TIP_POLICY_LRU,
	TIP_POLICY_MRU,
};

enum tip_class {
	TIP_CLASS_AUTO,			/* by the file's size */
	TIP_CLASS_TEMPORAL,
	TIP_CLASS_SEQUENTIAL,
};

enum tip_advice_op {
	TIP_SET_PRIORITY,		/* fd, priority */
	TIP_GET_PRIORITY,		/* fd; gives priority */
	TIP_SET_POLICY,			/* priority, value: enum tip_policy */
	TIP_GET_POLICY,			/* priority; gives value */
	TIP_SET_TEMP_PRIORITY,		/* fd, offset, length, priority */
	TIP_SET_CLASS,			/* fd, value: enum tip_class */
	TIP_GET_CLASS,			/* fd; gives value */
};

/* Fields that an operation does not name are zero. */
struct tip_advice {
	__u32 size;
	__u32 flags;
	__u32 op;
	__s32 fd;
	__s32 priority;
	__u32 value;
	__aligned_u64 offset;
	__aligned_u64 length;
};

enum tip_manage_op {
	TIP_MANAGE_START,
	TIP_MANAGE_STOP,
};

/* Covers a cgroup and all below it, and outlasts the descriptor. */
struct tip_manage {
	__u32 size;
	__u32 flags;
	__u32 op;
	__s32 cgroup_fd;		/* its cgroup2 folder */
};

enum tip_record_type {
	TIP_RECORD_FILE,		/* a NUL-terminated path follows; length is the file's */
	TIP_RECORD_READ,
	TIP_RECORD_FAULT,
	TIP_RECORD_LOST,		/* length records were dropped here */
};

#define TIP_RECORD_SLOTS	1024
#define TIP_RECORD_MAX		8192

/*
 * read() returns whole records, and needs room for TIP_RECORD_MAX bytes. Skip
 * unknown types. A slot means the file that TIP_RECORD_FILE last put in it.
 */
struct tip_record {
	__u16 size;			/* with what follows; a multiple of 8 */
	__u16 type;
	__u32 slot;
	__aligned_u64 offset;
	__aligned_u64 length;
};

/*
 * poll(): POLLOUT when the stream has use for more hints, POLLIN for records, and
 * POLLHUP with TIP_STATE_EXITED.
 */
#define TIP_IOC_TYPE		0xbd
#define TIP_IOC_INFO		_IO(TIP_IOC_TYPE, 0x40)	/* struct tip_info */
#define TIP_IOC_CONFIGURE	_IO(TIP_IOC_TYPE, 0x41)	/* struct tip_config */
#define TIP_IOC_DISCLOSE	_IO(TIP_IOC_TYPE, 0x42)	/* struct tip_disclosure */
#define TIP_IOC_CANCEL		_IO(TIP_IOC_TYPE, 0x43)	/* struct tip_cancel */
#define TIP_IOC_STATS		_IO(TIP_IOC_TYPE, 0x44)	/* struct tip_stats */
#define TIP_IOC_POOL_STATS	_IO(TIP_IOC_TYPE, 0x45)	/* struct tip_pool_stats */
#define TIP_IOC_ADVISE		_IO(TIP_IOC_TYPE, 0x46)	/* struct tip_advice */
#define TIP_IOC_MANAGE		_IO(TIP_IOC_TYPE, 0x47)	/* struct tip_manage */
#define TIP_IOC_ATTACH		_IO(TIP_IOC_TYPE, 0x48)	/* struct tip_attach */

#endif
