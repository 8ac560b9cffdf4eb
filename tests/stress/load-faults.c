// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: load-faults MODULE STEP
 *
 * Load tip.ko while its last allocation fails, then every STEP-th one before, until
 * the fault comes so early that the kernel's loader gives up before the module runs.
 * Whatever loads must unload.
 */
#include <sys/syscall.h>

#include "lib.h"

#define FAILSLAB	"/sys/kernel/debug/failslab"
#define TASK		"/proc/thread-self"
#define TRACING		"/sys/kernel/tracing"
#define NEVER		1000000

static int module, counter;

/* Returns how many allocations there were, up to the @nth, which fails. */
static int load(int nth, bool *loaded)
{
	char text[16];

	close(open(TRACING "/trace", O_WRONLY | O_TRUNC));
	must(pwrite(counter, text, sprintf(text, "%d", nth), 0) > 0);
	*loaded = !syscall(SYS_finit_module, module, "", 0);
	memset(text, 0, sizeof(text));
	must(pread(counter, text, sizeof(text) - 1, 0) > 0);
	must(pwrite(counter, "0", 1, 0) == 1);
	if (*loaded)
		must(!syscall(SYS_delete_module, "tip", O_NONBLOCK));
	else
		must(!atoi(text) && access("/sys/module/tip", F_OK));
	return nth - atoi(text);
}

static bool module_ran(void)
{
	FILE *trace = fopen(TRACING "/trace", "r");
	bool ran = false;
	char line[256];

	must(trace);
	while (fgets(line, sizeof(line), trace))
		ran |= !!strstr(line, "module_load: tip");
	fclose(trace);
	return ran;
}

int main(int argc, char **argv)
{
	int nth, failures = 0, tries = 0;
	bool loaded;

	must(argc == 3);
	module = open(argv[1], O_RDONLY);
	counter = open(TASK "/fail-nth", O_RDWR);
	put_text(FAILSLAB, "verbose", "0");
	put_text(FAILSLAB, "ignore-gfp-wait", "N");
	put_text(TRACING, "events/module/module_load/enable", "1");
	for (nth = load(NEVER, &loaded); nth > 0; nth -= atoi(argv[2])) {
		load(nth, &loaded);
		if (!module_ran())
			break;
		failures += !loaded;
		tries++;
	}
	put_text(TRACING, "events/module/module_load/enable", "0");
	put_text(FAILSLAB, "ignore-gfp-wait", "Y");
	printf("%d loads, of which %d failed\n", tries, failures);
	return !failures;
}
