/* SPDX-License-Identifier: GPL-2.0 */
/* A program that reads the same blocks over and over, after Dini, Lettieri and Lopriore. */
#ifndef MODEL_LOOP_H
#define MODEL_LOOP_H

#include <stdint.h>

struct loop {
	uint64_t blocks, buffers;
	uint64_t passes;	/* 0: without end */
	/* Nanoseconds for one block. The processor's part of a fetch, t_control, is in t_fetch. */
	double t_ref, t_fetch, t_control;
};

enum loop_algorithm {
	LOOP_LRU,
	LOOP_MRU,
	LOOP_EARLY,
	LOOP_LATE,
	LOOP_ALGORITHMS
};

struct loop_outcome {
	double response;	/* as a multiple of the time with everything cached */
	double utilisation;	/* of the disk */
};

struct loop_outcome loop_steady(const struct loop *loop, enum loop_algorithm algorithm);
/* Late prefetch in its first passes, and how many it takes to become steady. */
struct loop_outcome loop_late_transient(const struct loop *loop);
double loop_late_settling(const struct loop *loop);
/* The mean over loop->passes. */
struct loop_outcome loop_expected(const struct loop *loop, enum loop_algorithm algorithm);
/* The fastest, and of equals the one that leaves the disk most idle. */
enum loop_algorithm loop_best(const struct loop *loop);

#endif
