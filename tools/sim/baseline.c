// SPDX-License-Identifier: GPL-2.0
/*
 * LRU and Belady's optimum, which share no code with the core. Both need only the
 * position of each reference's next use: a cached block is known by that position.
 */
#include "replay.h"
#include "util.h"

struct future {
	u32 count;
	u32 *next;		/* @count for never */
};

struct reference {
	u32 file, block, position;
};

static int by_block(const void *left, const void *right)
{
	const struct reference *a = left, *b = right;

	if (a->file != b->file)
		return a->file < b->file ? -1 : 1;
	if (a->block != b->block)
		return a->block < b->block ? -1 : 1;
	return a->position < b->position ? -1 : 1;
}

static struct future foresee(const struct trace *trace)
{
	struct reference *all = must(calloc(trace->references, sizeof(*all)));
	u32 *next = must(calloc(trace->references, sizeof(*next)));
	u32 count = 0;

	for (const struct trace_op *op = trace->ops; op < trace->ops + trace->nr_ops; op++)
		for (u32 i = 0; i < op_count(trace, op); i++, count++)
			all[count] = (struct reference) { op->file, op_first(trace, op) + i,
							  count };
	qsort(all, count, sizeof(*all), by_block);
	for (struct reference *at = all; at < all + count; at++) {
		bool again = at + 1 < all + count && at[1].file == at->file &&
			     at[1].block == at->block;

		next[at->position] = again ? at[1].position : count;
	}
	free(all);
	return (struct future) { count, next };
}

static void find_lru_hits(struct future future, u32 room, bool *hits)
{
	u32 oldest = 0;

	for (u32 now = 0; now < future.count; now++) {
		if (!hits[now] && room) {
			room--;
		} else if (!hits[now]) {
			while (future.next[oldest] < now)
				oldest++;
			hits[future.next[oldest++]] = false;
		}
		hits[future.next[now]] = true;
	}
}

static void push(u32 *heap, u32 size, u32 value)
{
	for (; size && heap[(size - 1) / 2] < value; size = (size - 1) / 2)
		heap[size] = heap[(size - 1) / 2];
	heap[size] = value;
}

/* @size is what remains afterwards. */
static u32 pop(u32 *heap, u32 size)
{
	u32 top = heap[0], hole = 0;

	for (u32 child = 1; child < size; hole = child, child = 2 * child + 1) {
		child += child + 1 < size && heap[child + 1] > heap[child];
		heap[hole] = heap[child];
	}
	push(heap, hole, heap[size]);
	return top;
}

/* Positions that have passed stay in the heap, below every live one. */
static void find_optimal_hits(struct future future, u32 room, bool *hits)
{
	u32 *heap = must(calloc(future.count, sizeof(*heap)));
	u32 size = 0;

	for (u32 now = 0; now < future.count; now++) {
		if (!hits[now] && room)
			room--;
		else if (!hits[now])
			hits[pop(heap, --size)] = false;
		hits[future.next[now]] = true;
		push(heap, size++, future.next[now]);
	}
	free(heap);
}

static void price_read(struct sim *sim, u64 address, u32 count, const bool *hits)
{
	u64 done = 0;

	for (u32 first = 0, end; first < count; first = end + 1) {
		for (end = first; end < count && !hits[end]; end++)
			;
		if (end > first)
			done = max(done, sim_request(sim, address + first, end - first));
	}
	sim->totals.stalls += !!done;
	sim_wait_until(sim, done);
	sim_compute(sim, count * sim->model.hit);
}

static struct outcome price(const struct trace *trace, const struct setup *setup, const bool *hits)
{
	struct sim *sim = sim_new(&setup->model);
	struct sim_inode **inodes = lay_out(sim, trace);
	struct outcome outcome;

	for (const struct trace_op *op = trace->ops; op < trace->ops + trace->nr_ops; op++) {
		price_read(sim, inodes[op->file]->address + op_first(trace, op),
			   op_count(trace, op), hits);
		hits += op_count(trace, op);
		sim_compute(sim, setup->think);
	}
	outcome = (struct outcome) { .totals = sim->totals, .time = sim->now };
	free(inodes);
	sim_free(sim);
	return outcome;
}

void replay_baselines(const struct trace *trace, const struct setup *setup,
		      struct outcome outcomes[BASELINES])
{
	struct future future = foresee(trace);

	for (int which = 0; which < BASELINES; which++) {
		bool *hits = must(calloc(future.count + 1, sizeof(*hits)));

		(which == BASELINE_LRU ? find_lru_hits : find_optimal_hits)(future, setup->pool,
									    hits);
		outcomes[which] = price(trace, setup, hits);
		free(hits);
	}
	free(future.next);
}
