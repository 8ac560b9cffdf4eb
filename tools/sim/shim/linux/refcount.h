/* SPDX-License-Identifier: GPL-2.0 */
/* Where the kernel would warn, these trap. */
#ifndef SHIM_REFCOUNT_H
#define SHIM_REFCOUNT_H

#include <linux/types.h>

struct shim_refcount {
	u32 count;
};

#define refcount_t struct shim_refcount

static inline void refcount_set(refcount_t *refs, u32 count)
{
	refs->count = count;
}

static inline u32 refcount_read(const refcount_t *refs)
{
	return refs->count;
}

static inline void refcount_inc(refcount_t *refs)
{
	if (!refs->count++)
		__builtin_trap();
}

static inline bool refcount_dec_and_test(refcount_t *refs)
{
	if (!refs->count)
		__builtin_trap();
	return !--refs->count;
}

#endif
