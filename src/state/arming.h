/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who needs the hooks. They are armed only meanwhile, so an idle module costs nothing. Tracepoints
 * are quick to arm, and tell whom a stream covers. Functions take milliseconds, and may follow later.
 */
#ifndef TIP_STATE_ARMING_H
#define TIP_STATE_ARMING_H

#include <linux/types.h>

/* Each @arm returns 0 or an error, and its @disarm undoes it. */
struct tip_hook_set {
	int (*arm)(void);
	void (*disarm)(void);
};

void tip_arming_init(struct tip_hook_set tracepoints, struct tip_hook_set functions);
void tip_arming_exit(void);
int tip_hooks_get(void);
bool tip_hooks_get_armed(void);
void tip_hooks_put(void);
bool tip_hooks_are_complete(void);
int tip_hooks_complete(void);
void tip_hooks_complete_soon(void);
void tip_hooks_complete_at_leisure(void);

#endif
