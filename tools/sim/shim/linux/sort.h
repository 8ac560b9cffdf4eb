/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SORT_H
#define SHIM_SORT_H

#include <stdlib.h>

static inline void sort(void *base, size_t count, size_t size,
			int (*compare)(const void *left, const void *right), void *swapper)
{
	qsort(base, count, size, compare);
}

#endif
