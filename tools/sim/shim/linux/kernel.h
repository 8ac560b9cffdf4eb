/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_KERNEL_H
#define SHIM_KERNEL_H

#include <limits.h>
#include <linux/types.h>

#define U32_MAX		(~0U)
#define U64_MAX		(~0ULL)
#define S64_MAX		LLONG_MAX

#define noinline

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#endif
#define BIT(n)			(1UL << (n))
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define rounddown(n, d)		((n) - (n) % (d))
#define roundup(n, d)		(DIV_ROUND_UP(n, d) * (d))

/* The operands get names of their own in each use, so that uses can nest. */
#define SHIM_PICK_AS(a, op, b, x, y) \
	({ __auto_type x = (a) + 0; __auto_type y = (b) + 0; x op y ? x : y; })
#define SHIM_PICK_NTH(a, op, b, n)	SHIM_PICK_AS(a, op, b, left_##n, right_##n)
#define SHIM_PICK(a, op, b, n)		SHIM_PICK_NTH(a, op, b, n)

#define min(a, b)			SHIM_PICK(a, <, b, __COUNTER__)
#define max(a, b)			SHIM_PICK(a, >, b, __COUNTER__)
#define min3(a, b, c)			min(min(a, b), c)
#define max3(a, b, c)			max(max(a, b), c)
#define clamp(value, low, high)		min(max(value, low), high)
#define min_t(type, a, b)		SHIM_PICK((type)(a), <, (type)(b), __COUNTER__)
#define max_t(type, a, b)		SHIM_PICK((type)(a), >, (type)(b), __COUNTER__)
#define clamp_t(type, value, low, high)	min_t(type, max_t(type, value, low), high)
#define swap(a, b) do { __auto_type swapped = (a); (a) = (b); (b) = swapped; } while (0)

/* The C library's takes an int, and must be declared before this hides it. */
#include <stdlib.h>
#define abs(value) llabs(value)

#endif
