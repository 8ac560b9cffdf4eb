/* SPDX-License-Identifier: GPL-2.0 */
/* Pools and streams are numbered, so that a user can ask about each in turn. */
#ifndef TIP_STATE_REGISTRY_H
#define TIP_STATE_REGISTRY_H

#include <linux/refcount.h>
#include <linux/xarray.h>

/* The part of an object by which it is found. The object is freed after a grace period. */
struct tip_registered {
	refcount_t refs;
	u32 id;			/* 0 until it is registered, and then fixed */
};

struct tip_registry {
	struct xarray by_id;
	u32 next_id;		/* guarded by the array's lock */
};

#define DEFINE_TIP_REGISTRY(name) \
	struct tip_registry name = { .by_id = XARRAY_INIT(name.by_id, XA_FLAGS_ALLOC1) }

bool tip_register(struct tip_registry *registry, struct tip_registered *object);
void tip_unregister(struct tip_registry *registry, struct tip_registered *object);
struct tip_registered *tip_registry_get_next(struct tip_registry *registry, u64 id);

#endif
