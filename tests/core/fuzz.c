// SPDX-License-Identifier: GPL-2.0
/* The random operations, steered by libFuzzer. */
#include "world.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	run_world(data, size);
	return 0;
}
