/* SPDX-License-Identifier: GPL-2.0 */
/* The arguments of one TIP_IOC_DISCLOSE, gathered from a program's callback. */
#ifndef LIBTIP_BATCH_H
#define LIBTIP_BATCH_H

#include <libtip.h>
#include <stdbool.h>

struct libtip_batch {
	struct tip_hint *hints;
	struct tip_extent *extents;
	char *names;
	size_t nr_hints, max_hints;
	size_t nr_extents, max_extents;
	size_t name_bytes, max_name_bytes;
};

int libtip_batch_init(struct libtip_batch *batch, size_t hints, size_t extents, size_t name_bytes);
void libtip_batch_destroy(struct libtip_batch *batch);
/* 1 when the batch is full, 0 when @next has ended, or a negative errno. */
int libtip_batch_fill(struct libtip_batch *batch, tip_next_fn next, void *data);
/* Empties the batch, unless the kernel refuses it. */
int libtip_batch_send(struct libtip_batch *batch, int tip, uint64_t repeat);

#endif
