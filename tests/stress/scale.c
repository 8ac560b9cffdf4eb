// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: scale extents|names COUNT
 *
 * Disclose COUNT of them in tenths. The last three must cost no more than twice
 * what the first three did, in memory and in processor time, and all memory must
 * be charged to the caller and come back.
 */
#include <time.h>

#include "lib.h"

#define BATCH	1000

struct cost {
	long long bytes;
	double seconds;
};

static const char *cgroup;
static int tip, sparse;

static void disclose_extents(long first)
{
	static struct tip_extent extents[BATCH];
	int i;

	for (i = 0; i < BATCH; i++)
		extents[i] = (struct tip_extent) { (first + i) * 2 * BLOCK, BLOCK };
	must(!hint(tip, sparse, NULL, extents, BATCH));
}

static void disclose_names(long first)
{
	static struct tip_hint hints[BATCH];
	static char names[BATCH][32];
	int i;

	for (i = 0; i < BATCH; i++) {
		snprintf(names[i], sizeof(*names), "folder/file-%08ld", first + i);
		hints[i] = make_hint(AT_FDCWD, names[i], NULL, 0);
	}
	must(!disclose(tip, hints, BATCH, 0));
}

static struct cost cost_so_far(void)
{
	double used = (double)clock() / CLOCKS_PER_SEC;

	return (struct cost) { get_number(cgroup, "memory.current"), used };
}

static struct cost between(struct cost start, struct cost end)
{
	return (struct cost) { end.bytes - start.bytes, end.seconds - start.seconds };
}

int main(int argc, char **argv)
{
	struct cost costs[11], early, late;
	long count, done = 0;
	bool names;
	int i;

	must(argc == 3);
	names = !strcmp(argv[1], "names");
	count = atol(argv[2]);
	cgroup = begin(0);
	sparse = new_sparse_file("sparse", 1ULL << 40);
	tip = STREAM(.pool_bytes = 16 * BLOCK);
	/* The rest wait behind this one. */
	must(!hint_blocks(tip, sparse, 1 << 27, 1000));
	costs[0] = cost_so_far();
	for (i = 1; i <= 10; i++) {
		for (; done < count / 10 * i; done += BATCH)
			(names ? disclose_names : disclose_extents)(done);
		costs[i] = cost_so_far();
	}
	must(stats_of(tip).pending_extents == (uint64_t)done + 1);
	early = between(costs[0], costs[3]);
	late = between(costs[7], costs[10]);
	printf("%ld %s: %lld bytes each; early %lld bytes in %.3f s; late %lld in %.3f s\n",
	       done, argv[1], (costs[10].bytes - costs[0].bytes) / done, early.bytes, early.seconds,
	       late.bytes, late.seconds);
	must(late.bytes <= 2 * early.bytes && late.seconds <= 2 * early.seconds);
	must(costs[10].bytes - costs[0].bytes >= 16 * done);
	must(costs[10].bytes - costs[0].bytes <= (names ? 256 : 20) * done + 2 * MIB);
	must(!close(tip) && eventually(cost_so_far().bytes < costs[0].bytes + MIB));
	return 0;
}
