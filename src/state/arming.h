/* SPDX-License-Identifier: GPL-2.0 */
/* Who needs the hooks. They are armed only meanwhile, so an idle module costs nothing. */
#ifndef TIP_STATE_ARMING_H
#define TIP_STATE_ARMING_H

#include <linux/types.h>

void tip_arming_init(int (*arm)(void), void (*disarm)(void));
void tip_arming_exit(void);
int tip_hooks_get(void);
bool tip_hooks_get_armed(void);
void tip_hooks_put(void);

#endif
