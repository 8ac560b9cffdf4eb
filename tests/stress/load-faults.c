// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: load-faults MODULE STEP
 *
 * Load tip.ko while its first allocation fails, then every STEP-th one, until a
 * load gets by without reaching the fault. Whatever loads must unload.
 */
#include <sys/syscall.h>

#include "lib.h"

#define FAILSLAB	"/sys/kernel/debug/failslab"
#define TASK		"/proc/thread-self"

int main(int argc, char **argv)
{
	int module, nth, step, failures = 0, tries = 0;
	int counter = open(TASK "/fail-nth", O_RDWR);
	char text[16] = "0";

	must(argc == 3);
	module = open(argv[1], O_RDONLY);
	step = atoi(argv[2]);
	put_text(FAILSLAB, "verbose", "0");
	put_text(FAILSLAB, "ignore-gfp-wait", "N");
	for (nth = 1; !atoi(text); nth += step, tries++) {
		int err;

		must(pwrite(counter, text, sprintf(text, "%d", nth), 0) > 0);
		err = syscall(SYS_finit_module, module, "", 0);
		must(pread(counter, text, sizeof(text) - 1, 0) > 0);
		must(pwrite(counter, "0", 1, 0) == 1);
		if (err) {
			must(!atoi(text) && access("/sys/module/tip", F_OK));
			failures++;
		} else {
			must(!syscall(SYS_delete_module, "tip", O_NONBLOCK));
		}
	}
	put_text(FAILSLAB, "ignore-gfp-wait", "Y");
	printf("%d loads, of which %d failed\n", tries, failures);
	return !failures;
}
