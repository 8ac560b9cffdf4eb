// SPDX-License-Identifier: GPL-2.0
/* The paper's table 1, and its equations 3 and 20. */
#include <math.h>
#include <stdbool.h>

#include "loop.h"

#define EQUAL_WITHIN 1e-9

/* In the paper: phi, sigma, gamma and 1 - beta. */
struct ratios {
	double fetch, control, overlap, missing;
};

static struct ratios ratios_of(const struct loop *loop)
{
	return (struct ratios){
		.fetch = loop->t_fetch / loop->t_ref,
		.control = loop->t_control / loop->t_fetch,
		.overlap = (loop->t_fetch - loop->t_control) / loop->t_ref,
		.missing = fmax(0, 1 - (double)loop->buffers / loop->blocks),
	};
}

/* Gamma > 1 and beta < beta': even a disk that never idles cannot keep up. */
static bool disk_bound(struct ratios r)
{
	return r.missing * r.overlap > 1;
}

/* @fetched is the part of the loop that each pass fetches. */
static struct loop_outcome outcome(struct ratios r, double response, double fetched)
{
	return (struct loop_outcome){ response, fetched * r.fetch / response };
}

struct loop_outcome loop_steady(const struct loop *loop, enum loop_algorithm algorithm)
{
	struct ratios r = ratios_of(loop);

	if (!r.missing)
		return outcome(r, 1, 0);
	if (algorithm == LOOP_LRU)
		return outcome(r, 1 + r.fetch, 1);
	if (algorithm == LOOP_MRU)
		return outcome(r, 1 + r.missing * r.fetch, r.missing);
	if (disk_bound(r))
		return outcome(r, r.missing * r.fetch, r.missing);
	if (algorithm == LOOP_LATE)
		return outcome(r, 1 + r.missing * r.control * r.fetch, r.missing);
	if (r.overlap <= 1)
		return outcome(r, 1 + r.control * r.fetch, 1);
	return outcome(r, 1 / (1 - r.control), 1 / r.overlap);
}

/* Each pass makes one hole in the cached run, until there is one for each fetch that fits. */
double loop_late_settling(const struct loop *loop)
{
	struct ratios r = ratios_of(loop);

	if (r.overlap <= 1)
		return 0;
	return fmin(r.missing * loop->blocks, loop->buffers / (r.overlap - 1));
}

struct loop_outcome loop_late_transient(const struct loop *loop)
{
	struct ratios r = ratios_of(loop);

	if (!loop_late_settling(loop))
		return loop_steady(loop, LOOP_LATE);
	return outcome(r, 1 - r.missing + r.missing * r.fetch, r.missing);
}

/* Each hole saves the same time, so late prefetch nears its steady state in a straight line. */
struct loop_outcome loop_expected(const struct loop *loop, enum loop_algorithm algorithm)
{
	struct loop_outcome steady = loop_steady(loop, algorithm);
	double settling = loop_late_settling(loop), unsettled, excess;
	struct ratios r = ratios_of(loop);

	if (algorithm != LOOP_LATE || !loop->passes || !settling)
		return steady;
	unsettled = fmin(loop->passes, ceil(settling));
	excess = (loop_late_transient(loop).response - steady.response) *
		 (1 - (unsettled - 1) / 2 / settling);
	return outcome(r, steady.response + excess * unsettled / loop->passes, r.missing);
}

static bool better(struct loop_outcome a, struct loop_outcome b)
{
	if (fabs(a.response - b.response) > EQUAL_WITHIN * b.response)
		return a.response < b.response;
	return a.utilisation < b.utilisation - EQUAL_WITHIN;
}

enum loop_algorithm loop_best(const struct loop *loop)
{
	enum loop_algorithm best = LOOP_LRU;

	for (int other = LOOP_MRU; other < LOOP_ALGORITHMS; other++)
		if (better(loop_expected(loop, other), loop_expected(loop, best)))
			best = other;
	return best;
}
