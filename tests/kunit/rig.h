/* SPDX-License-Identifier: GPL-2.0 */
/* What the suites share: a simulated machine with one pool, which lasts for one case. */
#ifndef TESTS_KUNIT_RIG_H
#define TESTS_KUNIT_RIG_H

#include <kunit/test.h>

#include "core/clock.h"
#include "core/prefetch/guesses.h"
#include "core/value/trackers.h"
#include "parts.h"

#define US		1000ULL
#define MS		1000000ULL

/* Declares a table of cases, each of which has a name. */
#define TABLE(rows) \
	static void rows##_name(typeof(&(rows)[0]) row, char *name) \
	{ \
		snprintf(name, KUNIT_PARAM_DESC_SIZE, "%s", row->name); \
	} \
	KUNIT_ARRAY_PARAM(rows, rows, rows##_name)

/* A disk that serves any number of requests at once, in 15 ms. */
extern const struct sim_model rig_model;

/* Ends the case's last machine, if it had one. */
struct sim_pool *rig_start(struct kunit *test, const struct sim_model *model,
			   enum tip_allocator_id allocator, u32 buffers);
/* Every suite's exit. It checks that nothing has leaked. */
void rig_stop(struct kunit *test);

struct sim_stream *rig_open(struct sim_pool *pool, enum tip_timing_id timing, u32 flags);

/* @count blocks from @first, each @stride after the last. */
struct blocks {
	u32 first, count;
	s32 stride;
};

/* Hints and reads, a block at a time. */
void rig_add(struct tip_batch *batch, struct sim_stream *stream, struct sim_inode *inode,
	     struct blocks blocks);
void rig_hint(struct sim_stream *stream, struct sim_inode *inode, struct blocks blocks, u64 passes);
/* These return how many blocks were fetched meanwhile. */
u64 rig_read(struct sim_stream *stream, struct sim_inode *inode, struct blocks blocks);
u64 rig_read_block(struct sim_stream *stream, struct sim_inode *inode, u32 block);
u32 rig_cached(struct sim_pool *pool, struct sim_inode *inode, struct blocks blocks);

static inline struct blocks span(u32 first, u32 count)
{
	return (struct blocks) { first, count, 1 };
}

static inline struct blocks every(s32 stride, u32 count)
{
	return (struct blocks) { 0, count, stride };
}

#endif
