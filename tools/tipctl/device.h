/* SPDX-License-Identifier: GPL-2.0 */
/* Why /dev/tip cannot be used, in words. */
#ifndef TIPCTL_DEVICE_H
#define TIPCTL_DEVICE_H

#define CGROUP_ROOT "/sys/fs/cgroup"

struct diagnosis {
	const char *code;	/* stable, for programs */
	const char *cause;
	const char *remedy;
};

/* @err is what tip_open() returned. */
struct diagnosis diagnose(int err);
extern const struct diagnosis switched_off;

/* A stream that covers nobody, for queries. Dies with a diagnosis. */
int open_for_queries(void);

#endif
