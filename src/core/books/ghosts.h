/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Ghosts: where evicted blocks stood in their queues. They only feed statistics,
 * so a small set-associative table that forgets and rarely errs is enough.
 */
#ifndef TIP_BOOKS_GHOSTS_H
#define TIP_BOOKS_GHOSTS_H

#include "books.h"

/* Guarded by the pool's lock. */
struct tip_ghosts {
	struct tip_ghost *slots;
	u32 sets;
};

/* Where some blocks stood when they were evicted. */
struct tip_stamp {
	u16 epoch;
	u8 queue;
	u8 count;
};

void tip_ghosts_fit(struct tip_ghosts *ghosts, struct tip_memory *memory, u32 buffers);
void tip_ghosts_forget(struct tip_ghosts *ghosts);
void tip_ghost_add(struct tip_ghosts *ghosts, const struct tip_buf *buf);
u32 tip_ghosts_take(struct tip_ghosts *ghosts, const struct tip_buf *buf, struct tip_stamp *stamps);
size_t tip_ghost_bytes(const struct tip_ghosts *ghosts);

#endif
