/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Random operations on a simulated machine, with the core's invariants checked
 * after each. A string of bytes decides everything, so any run can be repeated.
 */
#ifndef TESTS_CORE_WORLD_H
#define TESTS_CORE_WORLD_H

#include "core/clock.h"
#include "core/prefetch/guesses.h"
#include "core/value/trackers.h"
#include "parts.h"
#include "random.h"

#define NR_POOLS	2
#define NR_PROGRAMS	4
#define NR_FILES	12
#define SCRIPT_LENGTH	2048

struct extent {
	struct sim_inode *inode;
	u32 first, count;
};

struct program {
	struct sim_stream *stream;
	/* A ring of the reads that it has promised. */
	struct extent script[SCRIPT_LENGTH];
	u32 written, read;
};

struct world {
	const u8 *input, *input_end;
	u64 random;		/* for details; each operation seeds it from the input */
	struct sim *sim;
	struct sim_pool *pools[NR_POOLS];
	struct sim_inode *files[NR_FILES];
	struct program programs[NR_PROGRAMS];
	u32 mishap_odds[SIM_MISHAPS];	/* one in so many; 0 for never */
	u32 auctions_to_check;
	/* One pool of a fixed size, no bystander and no mishap: the books must be exact. */
	bool tidy;
};

extern struct world world;

/* What all runs so far have reached, so that a driver that reaches nothing is noticed. */
extern struct reached {
	u64 operations, auctions, substitutions, lookups;
	u64 mishaps, on_time, late, wasted, guessed;
} reached;

#define REQUIRE(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))

/* world.c */
_Noreturn void fail(const char *file, int line, const char *what);
void run_world(const u8 *input, size_t size);

/* The next decision from the input; 0 once that has run out. @count is at most 256. */
static inline u32 choose(u32 count)
{
	return world.input < world.input_end ? *world.input++ % count : 0;
}

#define CHOOSE_FROM(type, ...) \
	(((type[]) { __VA_ARGS__ })[choose(sizeof((type[]) { __VA_ARGS__ }) / sizeof(type))])

static inline u32 roll(u32 count)
{
	return random_below(&world.random, count);
}

/* operations.c. Returns its name. */
const char *operate(void);

/* The buffer after @buf in the pool's table, or with NULL the first. */
static inline struct tip_buf *next_buf(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_node *node = buf ? buf->node.next : NULL;
	u32 bucket = 0;

	if (buf)
		bucket = (tip_cluster_hash(buf->file, buf->index) >> (32 - pool->books.bufs.bits)) +
			 1;
	while (!node && bucket < tip_table_buckets(&pool->books.bufs))
		node = pool->books.bufs.buckets[bucket++];
	return node ? container_of(node, struct tip_buf, node) : NULL;
}

#define for_each_buf(pool, buf) for (buf = next_buf(pool, NULL); buf; buf = next_buf(pool, buf))

/* invariants.c */
void check_size(struct tip_pool *pool);
void check_books(void);
void check_closed_streams(void);

/* auction.c */
void watch_auctions(struct tip_pool *pool);
void check_index(struct tip_stream *stream);

#endif
