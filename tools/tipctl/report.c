// SPDX-License-Identifier: GPL-2.0
#include <json-c/linkhash.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "report.h"
#include "util.h"

#define REPORT_VERSION 1

static struct json_object *add(struct json_object *parent, const char *key,
			       struct json_object *value)
{
	if (key ? json_object_object_add(parent, key, value) : json_object_array_add(parent, value))
		die("out of memory");
	return value;
}

struct json_object *report_new(void)
{
	struct json_object *report;

	/* The keys are our own, and the default hash waits for entropy early in a boot. */
	json_global_set_string_hash(JSON_C_STR_HASH_PERLLIKE);
	report = must(json_object_new_object());
	report_count(report, "version", REPORT_VERSION);
	return report;
}

void report_print(FILE *to, struct json_object *report, bool one_line)
{
	int flags = one_line ? 0 : JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED;
	const char *text;

	text = json_object_to_json_string_ext(report, flags | JSON_C_TO_STRING_NOSLASHESCAPE);
	if (!text)
		die("out of memory");
	fprintf(to, "%s\n", text);
	json_object_put(report);
}

struct json_object *report_object(struct json_object *parent, const char *key)
{
	return add(parent, key, must(json_object_new_object()));
}

struct json_object *report_array(struct json_object *parent, const char *key)
{
	return add(parent, key, must(json_object_new_array()));
}

void report_count(struct json_object *parent, const char *key, uint64_t value)
{
	add(parent, key, must(json_object_new_uint64(value)));
}

void report_real(struct json_object *parent, const char *key, double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.6g", value);
	add(parent, key, isfinite(value) ? must(json_object_new_double_s(value, text)) : NULL);
}

void report_bool(struct json_object *parent, const char *key, bool value)
{
	add(parent, key, must(json_object_new_boolean(value)));
}

void report_text(struct json_object *parent, const char *key, const char *text)
{
	char *safe = text ? escape(must(malloc(ESCAPED_SIZE(strlen(text)))), text) : NULL;

	add(parent, key, safe ? must(json_object_new_string(safe)) : NULL);
	free(safe);
}
