/* SPDX-License-Identifier: GPL-2.0 */
/* JSON, on top of json-c. Running out of memory is fatal in all of these. */
#ifndef TIPCTL_REPORT_H
#define TIPCTL_REPORT_H

#include <json-c/json_object.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* A top-level object, which holds "version". Keys may be added without changing that. */
struct json_object *report_new(void);
/* Prints @report and a newline, and frees it. */
void report_print(FILE *to, struct json_object *report, bool one_line);

/* Each adds a member to an object or, with @key NULL, an element to an array. */
struct json_object *report_object(struct json_object *parent, const char *key);
struct json_object *report_array(struct json_object *parent, const char *key);
void report_count(struct json_object *parent, const char *key, uint64_t value);
/* Six significant digits; null if it is not finite. */
void report_real(struct json_object *parent, const char *key, double value);
void report_bool(struct json_object *parent, const char *key, bool value);
/* Passed through escape(), so any bytes will do. NULL gives null. */
void report_text(struct json_object *parent, const char *key, const char *text);

#endif
