// SPDX-License-Identifier: GPL-2.0
/* Lists of paths, in any encoding. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	round_trip(data, size, HINT_FILE_LIST);
	return 0;
}
