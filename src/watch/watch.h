/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Watching
 *
 * The hooks, whose reads they pass on, and what is done around each of those.
 */
#ifndef TIP_WATCH_WATCH_H
#define TIP_WATCH_WATCH_H

#include "act/kstream.h"

/* hooks.c */
int tip_hooks_init(void);
void tip_hooks_exit(void);

/* selfcheck.c */
int tip_selfcheck(void);

/* cover.c */
int tip_cover(struct tip_kstream *kstream, enum tip_scope scope, struct file *attachment);
void tip_uncover(struct tip_kstream *kstream);

/* manage.c */
int tip_manage_start(struct cgroup *cgroup, bool privileged);
int tip_manage_stop(struct cgroup *cgroup);
void tip_manage_exit(void);

#endif
