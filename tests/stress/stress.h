/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stress test in which every byte that is read is checked against a model.
 *
 * Each process draws its operations from the seed, so a run can be repeated, though
 * not its scheduling. The model is in shared memory. Writers change a file and its
 * model under that file's sequence count. Readers take no lock, so they can be
 * killed: a read that overlapped a change is checked for what any version allows.
 */
#ifndef TIP_STRESS_H
#define TIP_STRESS_H

#include <pthread.h>
#include <stdatomic.h>

#include "lib.h"

#define FILES		8
#define SECTOR		512
#define FILE_SECTORS	1024
#define MAX_IO_SECTORS	96
#define GROUPS		3
#define MODEL		"/tmp/tip-stress-model"

/* A run must have done each of these. */
static const char *const operations[] = {
	"exact_read", "racing_read", "mmap", "splice", "hint", "cancel", "advice", "fork", "exec",
	"write", "mapped_write", "truncate", "punch", "rename", "unlink", "kill", "cgroup_move",
	"cgroup_removal", "limit", "drop_caches", "switch", "freeze", "remount", "umount",
	"dm_suspend", "prefetch", "eviction",
};

struct file_model {
	pthread_mutex_t lock;		/* among writers */
	atomic_uint sequence;		/* odd during a change */
	atomic_uint incarnation;	/* rises when the name comes to mean another file */
	unsigned int sectors;
	unsigned int last_version;
	unsigned int versions[FILE_SECTORS];	/* 0 is a hole */
};

struct model {
	struct file_model files[FILES];
	atomic_uint mounts;		/* odd while the file system is wanted for umount */
	atomic_bool stop;
	atomic_bool failed;
	atomic_ulong counts[COUNT(operations)];
};

extern struct model *model;
extern uint64_t seed;

#define below(bound)	((unsigned int)random_below(&seed, bound))

/* model.c */
void map_model(bool create);
void did(const char *operation);
const char *path_of(int file);
const char *group_of(int group);
void make_sectors(void *buffer, int file, unsigned int first, unsigned int count,
		  unsigned int version);
void check_read(int file, unsigned int incarnation, unsigned int sequence, unsigned int first,
		unsigned int wanted, const void *data, size_t bytes);
unsigned int wait_for_mount(void);

/* reader.c, writer.c, chaos.c */
void read_session(bool may_fork);
void create_files(void);
void write_something(void);
void create_groups(void);
void upset_memory(void);
void upset_storage(const char *device, const char *type);

#endif
