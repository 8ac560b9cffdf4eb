// SPDX-License-Identifier: GPL-2.0
/* Sizes, times and escapes. */
#include "fuzz.h"
#include "parse.h"
#include "util.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size), *safe = malloc(ESCAPED_SIZE(strlen(text)));
	uint64_t count, bytes, ns;
	bool is_size = parse_size(text, &bytes), is_time = parse_time(text, &ns);

	assert(!is_size || !is_time);
	if (parse_count(text, &count))
		assert(is_size && bytes == count && count == strtoull(text, NULL, 10));
	for (const char *c = escape(safe, text); *c; c++)
		assert((unsigned char)*c >= ' ');
	assert(unescape(safe) && !strcmp(safe, text));
	unescape(text);
	free(safe);
	free(text);
	return 0;
}
