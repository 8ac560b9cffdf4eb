// SPDX-License-Identifier: GPL-2.0
/* Whatever the module sends, the recording can be read. */
#include "capture.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text, *again;
	size_t length;
	FILE *to = open_memstream(&text, &length);
	struct capture *capture = capture_new(to);

	capture_add(capture, data, size);
	capture_finish(capture, 0);
	fclose(to);
	again = as_recording(text, length, 0);
	assert(again);
	free(again);
	free(text);
	return 0;
}
