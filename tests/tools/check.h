/* SPDX-License-Identifier: GPL-2.0 */
/* TAP for tests in C. Each test is a process, which stops at its first failure. */
#ifndef TESTS_TOOLS_CHECK_H
#define TESTS_TOOLS_CHECK_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define TEST_SECONDS 60

#define EQUAL(seen, wanted) equal_at(__LINE__, #seen, seen, wanted)
#define HOLDS(condition) equal_at(__LINE__, #condition, !!(condition), 1)
#define TEST(function) { #function, function }

struct test {
	const char *name;
	void (*run)(void);
};

static inline void equal_at(int line, const char *what, long long seen, long long wanted)
{
	if (seen == wanted)
		return;
	printf("# line %d: %s is %lld, wanted %lld\n", line, what, seen, wanted);
	exit(1);
}

/* @test ends with an empty entry. Returns the exit status. */
static inline int run_tests(const struct test *test)
{
	int count = 0, failed = 0;

	for (; test->name; test++) {
		int status = -1;

		fflush(stdout);
		if (!fork()) {
			alarm(TEST_SECONDS);
			test->run();
			exit(0);
		}
		wait(&status);
		failed |= status;
		printf("%sok %d %s\n", status ? "not " : "", ++count, test->name);
	}
	printf("1..%d\n", count);
	return !!failed;
}

#endif
