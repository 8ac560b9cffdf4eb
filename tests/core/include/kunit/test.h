/* SPDX-License-Identifier: GPL-2.0 */
/* As much of KUnit as the suites use, so that they run on the host too. */
#ifndef TESTS_CORE_KUNIT_H
#define TESTS_CORE_KUNIT_H

#include <linux/kernel.h>
#include <stdio.h>

#include "util.h"

#define KUNIT_PARAM_DESC_SIZE 128

struct kunit {
	void *priv;
	const void *param_value;
	bool failed;
};

struct kunit_case {
	void (*run)(struct kunit *test);
	const char *name;
	const void *(*next_param)(const void *last, char *name);
};

struct kunit_suite {
	const char *name;
	struct kunit_case *test_cases;
	void (*exit)(struct kunit *test);
	struct kunit_suite *next;
};

void kunit_register(struct kunit_suite *suite);
/* Prints the message unless the expectation @holds. */
__printf(3, 4) void kunit_expect(struct kunit *test, bool holds, const char *format, ...);

#define kunit_test_suite(suite) \
	__attribute((constructor)) static void register_suite(void) \
	{ \
		kunit_register(&(suite)); \
	} \
	extern int takes_a_semicolon

#define KUNIT_CASE(function)			{ function, #function }
#define KUNIT_CASE_PARAM(function, params)	{ function, #function, params }

#define KUNIT_ARRAY_PARAM(name, rows, describe) \
	static const void *name##_gen_params(const void *last, char *description) \
	{ \
		typeof(&(rows)[0]) row = last ? (typeof(&(rows)[0]))last + 1 : (rows); \
		bool more = row < (rows) + ARRAY_SIZE(rows); \
		\
		if (more) \
			describe(row, description); \
		return more ? row : NULL; \
	} \
	extern int takes_a_semicolon

#define kunit_info(test, format, ...) ((void)(test), printf("# " format "\n", ##__VA_ARGS__))

#define KUNIT_COMPARE(test, a, op, b, format, ...) do { \
	long long left = (a), right = (b); \
	\
	kunit_expect(test, left op right, "%s:%d: wanted %s, but they are %lld and %lld. " format, \
		     __FILE__, __LINE__, #a " " #op " " #b, left, right, ##__VA_ARGS__); \
} while (0)

#define KUNIT_EXPECT_EQ(test, a, b)		KUNIT_COMPARE(test, a, ==, b, "")
#define KUNIT_EXPECT_GE(test, a, b)		KUNIT_COMPARE(test, a, >=, b, "")
#define KUNIT_EXPECT_GT(test, a, b)		KUNIT_COMPARE(test, a, >, b, "")
#define KUNIT_EXPECT_LE(test, a, b)		KUNIT_COMPARE(test, a, <=, b, "")
#define KUNIT_EXPECT_LE_MSG(test, a, b, ...)	KUNIT_COMPARE(test, a, <=, b, __VA_ARGS__)
#define KUNIT_EXPECT_FALSE_MSG(test, a, ...)	KUNIT_COMPARE(test, a, ==, false, __VA_ARGS__)

#endif
