/* SPDX-License-Identifier: GPL-2.0 */
/* The buffers that a stream tracks, with the furthest from use on top. */
#ifndef TIP_VALUE_HEAP_H
#define TIP_VALUE_HEAP_H

#include "core/books/books.h"

/* The children of a slot fill a cache line. A buffer mostly enters at the top. */
#define TIP_HEAP_ARITY		8

/* Guarded by the pool's lock. */
struct tip_heap {
	struct tip_buf **bufs;
	u32 size, capacity;
};

bool tip_heap_reserve(struct tip_heap *heap, struct tip_memory *memory);
void tip_heap_add(struct tip_heap *heap, struct tip_buf *buf);
void tip_heap_remove(struct tip_heap *heap, struct tip_buf *buf);
void tip_heap_destroy(struct tip_heap *heap);

#endif
