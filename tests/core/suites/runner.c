// SPDX-License-Identifier: GPL-2.0
/* Usage: suites [SUITE]. Runs KUnit suites on the host, and prints TAP. */
#include <kunit/test.h>
#include <stdarg.h>
#include <string.h>

static struct kunit_suite *suites;
static int count, failures;

void kunit_register(struct kunit_suite *suite)
{
	suite->next = suites;
	suites = suite;
}

void kunit_expect(struct kunit *test, bool holds, const char *format, ...)
{
	va_list args;

	if (holds)
		return;
	test->failed = true;
	va_start(args, format);
	fputs("# ", stdout);
	vprintf(format, args);
	putchar('\n');
	va_end(args);
}

static void run(const struct kunit_suite *suite, const struct kunit_case *one, const void *param,
		const char *row)
{
	struct kunit test = { .param_value = param };

	one->run(&test);
	suite->exit(&test);
	failures += test.failed;
	printf("%sok %d %s: %s%s%s\n", test.failed ? "not " : "", ++count, suite->name, one->name,
	       *row ? ": " : "", row);
	fflush(stdout);
}

static void run_case(const struct kunit_suite *suite, const struct kunit_case *one)
{
	char row[KUNIT_PARAM_DESC_SIZE];
	const void *param = NULL;

	if (!one->next_param)
		run(suite, one, NULL, "");
	else
		while ((param = one->next_param(param, row)))
			run(suite, one, param, row);
}

int main(int argc, char **argv)
{
	for (const struct kunit_suite *suite = suites; suite; suite = suite->next)
		if (argc < 2 || !strcmp(argv[1], suite->name))
			for (const struct kunit_case *one = suite->test_cases; one->run; one++)
				run_case(suite, one);
	printf("1..%d\n", count);
	return failures || !count;
}
