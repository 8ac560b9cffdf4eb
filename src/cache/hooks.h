/* SPDX-License-Identifier: GPL-2.0 */
/* What the stand-ins for the kernel's read functions share. */
#ifndef TIP_CACHE_HOOKS_H
#define TIP_CACHE_HOOKS_H

#include <linux/percpu.h>

#include "cache.h"

/* Tasks inside a stand-in. They may sleep there, where RCU cannot see them. */
DECLARE_PER_CPU(long, tip_visitors);

static inline void tip_enter(void)
{
	this_cpu_inc(tip_visitors);
}

static inline void tip_leave(void)
{
	this_cpu_dec(tip_visitors);
}

/* One stretch of a read, from before the kernel serves it until after. */
struct tip_visit {
	struct tip_read read;
	struct tip_disk *disk;
	u32 retry_tag;
	bool waits;		/* some of its data is not there yet */
	bool times_disk;
	bool times_hit;
	bool large_folios;
	bool may_map_around;
	bool must_not_wait;
};

bool tip_visit_begin(struct tip_visit *visit, struct file *file);
u32 tip_visit_span(const struct tip_visit *visit);
bool tip_visit_is_retry(struct tip_visit *visit, u64 end);
void tip_visit_access(struct tip_visit *visit, u64 pos, u64 end, u32 flags, bool retry);
void tip_visit_served(struct tip_visit *visit, bool will_retry, bool waited);
void tip_visit_end(struct tip_visit *visit);

#endif
