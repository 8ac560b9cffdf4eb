/* SPDX-License-Identifier: GPL-2.0 */
/* Looking up a hinted name in the background, exactly as its caller would have. */
#ifndef TIP_ACT_LOOKUP_H
#define TIP_ACT_LOOKUP_H

#include "worker.h"

struct tip_lookup {
	struct work_struct work;
	struct tip_worker worker;
	struct tip_kname *kname;
};

bool tip_lookup_start(struct tip_kname *kname, work_func_t run);
struct file *tip_lookup_open(struct tip_lookup *lookup);
void tip_lookup_close(struct tip_kname *kname);

/* open.c */
struct file *tip_open_unnoticed(struct tip_kpool *kpool, const struct path *path, bool sandboxed);

#endif
