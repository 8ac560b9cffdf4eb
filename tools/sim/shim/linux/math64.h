/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_MATH64_H
#define SHIM_MATH64_H

#include <linux/types.h>

static inline u64 div_u64(u64 dividend, u32 divisor)
{
	return dividend / divisor;
}

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

static inline u64 div_u64_rem(u64 dividend, u32 divisor, u32 *remainder)
{
	*remainder = dividend % divisor;
	return dividend / divisor;
}

/* Where the quotient does not fit, the kernel's takes a divide error. */
static inline u64 mul_u64_u32_div(u64 a, u32 multiplier, u32 divisor)
{
	u64 quotient;

	if (__builtin_mul_overflow(a / divisor, multiplier, &quotient) ||
	    __builtin_add_overflow(quotient, a % divisor * multiplier / divisor, &quotient))
		__builtin_trap();
	return quotient;
}

#endif
