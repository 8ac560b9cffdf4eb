/* SPDX-License-Identifier: GPL-2.0 */
/* Numbers, sizes, times and options. */
#ifndef TIPCTL_PARSE_H
#define TIPCTL_PARSE_H

#include <getopt.h>
#include <stdbool.h>
#include <stdint.h>

/* Each takes the whole of @text, and is false for anything else or on overflow. */
bool parse_count(const char *text, uint64_t *count);
/* 4096, 8K, 1.5MiB, 2GB: every unit is a power of 1024. */
bool parse_size(const char *text, uint64_t *bytes);
/* 243us, 1.5ms, 2s, 80ns: the unit is required. */
bool parse_time(const char *text, uint64_t *ns);

/* The same for the value of @option, such as "--pool". They die with advice. */
uint64_t count_arg(const char *option, const char *text);
uint64_t size_arg(const char *option, const char *text);
uint64_t time_arg(const char *option, const char *text);
/* The index of @text in @names, which ends with NULL. */
unsigned int choice_arg(const char *option, const char *text, const char *const *names);

/*
 * getopt_long() that dies on a bad option. @letters begins with ':', or with "+:"
 * to stop at the first operand. An option that returns 'h' prints @help and exits.
 */
int next_option(int argc, char **argv, const char *letters, const struct option *options,
		const char *help);

/* If next_option() has seen any of these long options, say once that it has no effect. */
void say_no_effect(const char *names, const char *condition);

/* Indexed by enum tip_timing_id and enum tip_allocator_id. */
extern const char *const timing_names[];
extern const char *const allocator_names[];
/* names[index], or "unknown". */
const char *name_of(const char *const *names, unsigned int index);

#endif
