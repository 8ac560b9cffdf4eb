// SPDX-License-Identifier: GPL-2.0
/* In a module without the page-cache side, nothing is a prefetch. */
#include "stripe.h"

bool __weak tip_current_prefetch(u64 *needed_at)
{
	return false;
}
