/* SPDX-License-Identifier: GPL-2.0 */
/* What the stand-ins for the kernel's read functions share. */
#ifndef TIP_CACHE_HOOKS_H
#define TIP_CACHE_HOOKS_H

#include <linux/percpu.h>

#include "cache.h"

/* Permanent: were ftrace switched off, freed inodes would go unnoticed. */
#define TIP_FTRACE_FLAGS	(FTRACE_OPS_FL_IPMODIFY | FTRACE_OPS_FL_PERMANENT)
#define TIP_REMOVAL_TRACEPOINT	"mm_filemap_delete_from_page_cache"

/* The call site follows a landing pad (IBT, BTI) and, on arm64, the saving of the link register. */
static inline bool tip_is_entry_of(unsigned long ip, const void *function)
{
	return ip - (unsigned long)function <= 8;
}

int tip_hooks_set_filter(struct ftrace_ops *ops);
struct tracepoint *tip_find_tracepoint(const char *name);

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
	struct tip_fault_lock *held;	/* NULL unless it is a fault */
	struct tip_kdevice *kdevice;
	u64 pos, end;		/* of the access, in bytes */
	u32 retry_tag;
	bool waits;		/* some of its data is not there yet */
	bool times_disk;
	bool times_hit;
	bool large_folios;
	bool may_map_around;
	bool left_to_kernel;	/* which fetches what is absent, in its own way */
	bool must_not_wait;
	bool uncached;
};

bool tip_visit_begin(struct tip_visit *visit, struct file *file, struct tip_fault_lock *held);
u32 tip_visit_span(const struct tip_visit *visit);
bool tip_visit_is_retry(struct tip_visit *visit, u64 end);
void tip_visit_access(struct tip_visit *visit, u64 pos, u64 end, u32 flags, bool retry);
void tip_visit_fetched(struct tip_visit *visit);
void tip_visit_served(struct tip_visit *visit, bool will_retry, bool waited);
void tip_visit_end(struct tip_visit *visit);

void tip_uncached_mark(struct tip_kfile *kfile, struct address_space *mapping, u64 pos, u64 end);

#endif
