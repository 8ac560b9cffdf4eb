// SPDX-License-Identifier: GPL-2.0
/*
 * How the module sees a stock kernel. As livepatch does, an ftrace callback
 * sends a covered reader to a stand-in, which may sleep and calls the original.
 * Other functions and tracepoints are only watched. All are armed only while
 * there is a stream, a pool or a managed cgroup, so an idle module costs nothing.
 */
#include <linux/delay.h>
#include <linux/file.h>
#include <linux/ftrace.h>
#include <linux/module.h>
#include <linux/pagemap.h>
#include <linux/tracepoint.h>
#include <trace/events/filemap.h>
#include <trace/events/sched.h>

#include "hooks.h"
#include "state/arming.h"
#include "visit.h"

static void saw_miss(struct ftrace_regs *regs)
{
	struct readahead_control *control = tip_argument(regs, 0);

	/* Without a file it is no reader's, but a question of ours or a file system's own. */
	if (control->file)
		tip_saw_miss(control, (unsigned long)tip_argument(regs, 1));
}

static void saw_readahead(struct ftrace_regs *regs)
{
	struct readahead_control *control = tip_argument(regs, 0);

	if (control->file && !tip_current_is_bystander() && READ_ONCE(tip_enabled) &&
	    tip_saw_readahead(control))
		tip_redirect(regs, tip_end_readahead);
}

static void saw_direct_io(struct ftrace_regs *regs)
{
	struct kiocb *iocb = tip_argument(regs, 0);
	struct address_space *mapping = iocb->ki_filp->f_mapping;
	struct tip_kstream *kstream;

	if (iov_iter_rw((struct iov_iter *)tip_argument(regs, 1)) != READ)
		return;
	kstream = tip_find_kstream(mapping);
	tip_note_demand(mapping->host->i_sb->s_dev, tip_kstream_id(kstream));
	if (kstream)
		tip_kstream_saw_direct(kstream, mapping);
}

/*
 * Every inode passes through clear_inode() as it is freed. evict() may inline
 * that call, but then it has just called truncate_inode_pages_final().
 */
static void saw_inode_cleared(struct ftrace_regs *regs)
{
	tip_inode_freeing(tip_argument(regs, 0));
}

static void saw_final_truncate(struct ftrace_regs *regs)
{
	struct address_space *mapping = tip_argument(regs, 0);

	if (mapping->host)
		tip_inode_freeing(mapping->host);
}

static bool may_redirect(unsigned long caller)
{
	return READ_ONCE(tip_enabled) && !(current->flags & (PF_KTHREAD | PF_EXITING)) &&
	       !tip_is_own_code(caller);
}

/* Arguments arrive as registers, so nothing else would notice a prototype that has changed. */
#define CHECK_PROTOTYPE(function, type) \
	static_assert(__same_type(function, type), "the prototype of " #function " has changed")

CHECK_PROTOTYPE(filemap_read, tip_filemap_read);
CHECK_PROTOTYPE(filemap_map_pages, tip_map_pages);
CHECK_PROTOTYPE(filemap_fault, tip_filemap_fault);
CHECK_PROTOTYPE(tip_original_splice_read, tip_splice_read);
CHECK_PROTOTYPE(page_cache_sync_ra, void (struct readahead_control *, unsigned long));
CHECK_PROTOTYPE(page_cache_async_ra, tip_end_readahead);
CHECK_PROTOTYPE(vfs_getattr_nosec, tip_getattr);
CHECK_PROTOTYPE(fd_install, tip_fd_install);
CHECK_PROTOTYPE(iterate_dir, tip_iterate_dir);
CHECK_PROTOTYPE(vfs_readlink, tip_readlink);
CHECK_PROTOTYPE(d_alloc_parallel, TIP_BEGIN_LOOKUP_TYPE);
CHECK_PROTOTYPE(clear_inode, void (struct inode *));
CHECK_PROTOTYPE(truncate_inode_pages_final, void (struct address_space *));

/* They are searched in this order, so the most frequent come first. */
static const struct hook {
	void *function;
	void *stand_in;
	bool (*needs_stand_in)(void *first, void *second);	/* otherwise always */
	void (*watcher)(struct ftrace_regs *regs);		/* for bystanders too */
} hooks[] = {
	{ vfs_getattr_nosec, tip_getattr, tip_saw_getattr },
	{ fd_install, tip_fd_install, tip_saw_open },
	{ filemap_map_pages, tip_map_pages },
	{ filemap_fault, tip_filemap_fault },
	{ TIP_SPLICE_READ, tip_splice_read },
	{ iterate_dir, tip_iterate_dir, tip_saw_readdir },
	{ d_alloc_parallel, NULL, tip_saw_lookup },
	{ page_cache_sync_ra, .watcher = saw_miss },
	{ page_cache_async_ra, .watcher = saw_readahead },
	{ TIP_DIRECT_IO, .watcher = saw_direct_io },
	{ TIP_SMALL_DIRECT_READ, .watcher = saw_direct_io },
	{ clear_inode, .watcher = saw_inode_cleared },
	{ truncate_inode_pages_final, .watcher = saw_final_truncate },
	{ vfs_readlink, tip_readlink, tip_saw_readlink },
	{ filemap_read },
};

static bool needs_stand_in(const struct hook *hook, struct ftrace_regs *regs)
{
	if (hook->needs_stand_in)
		return hook->needs_stand_in(tip_argument(regs, 0), tip_argument(regs, 1));
	return tip_current_is_covered() || tip_current_is_managed();
}

static noinline void run_hook(unsigned long ip, unsigned long caller, struct ftrace_regs *regs)
{
	const struct hook *hook = hooks;

	while (!tip_is_entry_of(ip, hook->function))
		if (++hook == hooks + ARRAY_SIZE(hooks))
			return;
	if (hook->needs_stand_in && !READ_ONCE(*tip_cover_count_of(current)))
		return;
	rcu_read_lock();
	if (hook->watcher)
		hook->watcher(regs);
	else if (may_redirect(caller) && needs_stand_in(hook, regs))
		tip_redirect(regs, hook->stand_in);
	rcu_read_unlock();
}

static noinline void run_read_hook(unsigned long caller, struct ftrace_regs *regs)
{
	if (may_redirect(caller) &&
	    tip_read_needs_visit(tip_argument(regs, 0), tip_argument(regs, 1)))
		tip_redirect(regs, tip_filemap_read);
}

/* Every read of the machine comes by, so a bystander leaves before a register is saved. */
static void notrace intercept(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			      struct ftrace_regs *regs)
{
	if (!tip_is_entry_of(ip, filemap_read))
		run_hook(ip, caller, regs);
	else if (!tip_current_is_bystander())
		run_read_hook(caller, regs);
}

static struct ftrace_ops ftrace_ops = { .func = intercept, .flags = TIP_FTRACE_FLAGS };

static void probe_fork(void *data, struct task_struct *parent, struct task_struct *child)
{
	tip_cover_fork(parent, child);
}

static void probe_exit(TIP_EXIT_PROBE_PARAMETERS(task))
{
	tip_cover_exit(task);
}

static void probe_addition(void *data, struct folio *folio)
{
	if (tip_hooks_are_complete())
		tip_folio_added(folio);
	else if (!tip_current_is_bystander())
		tip_saw_unhooked_miss(folio);
}

static void probe_removal(void *data, struct folio *folio)
{
	if (tip_hooks_are_complete())
		tip_folio_removed(folio);
}

static struct probe {
	const char *name;
	void *function;
	struct tracepoint *tracepoint;
} probes[] = {
	{ "sched_process_fork", probe_fork },
	{ "sched_process_exit", probe_exit },
	{ "mm_filemap_add_to_page_cache", probe_addition },
	{ TIP_REMOVAL_TRACEPOINT, probe_removal },
};

static void remove_probes(int count)
{
	while (count--)
		tracepoint_probe_unregister(probes[count].tracepoint, probes[count].function, NULL);
}

static int arm_tracepoints(void)
{
	int i, err;

	for (i = 0; i < ARRAY_SIZE(probes); i++) {
		err = tracepoint_probe_register(probes[i].tracepoint, probes[i].function, NULL);
		if (err) {
			remove_probes(i);
			return err == -ENOMEM ? err : -EBUSY;
		}
	}
	return 0;
}

static void disarm_tracepoints(void)
{
	remove_probes(ARRAY_SIZE(probes));
}

static int arm_functions(void)
{
	int err = register_ftrace_function(&ftrace_ops);

	if (!err)
		return 0;
	pr_warn_ratelimited("tip: cannot hook the page cache (%pe): kernel.ftrace_enabled is 0, or a live patch or kprobe has the same functions\n",
			    ERR_PTR(err));
	return err == -ENOMEM ? err : -EBUSY;
}

static void disarm_functions(void)
{
	unregister_ftrace_function(&ftrace_ops);
}

static void match_tracepoint(struct tracepoint *tracepoint, void *data)
{
	struct probe *wanted = data;

	if (!strcmp(tracepoint->name, wanted->name))
		wanted->tracepoint = tracepoint;
}

/* These are not exported. */
struct tracepoint *tip_find_tracepoint(const char *name)
{
	struct probe wanted = { name };

	for_each_kernel_tracepoint(match_tracepoint, &wanted);
	if (!wanted.tracepoint)
		pr_err("tip: this kernel has no tracepoint %s\n", name);
	return wanted.tracepoint;
}

/* Free it with ftrace_free_filter(). */
int tip_hooks_set_filter(struct ftrace_ops *ops)
{
	int i, err;

	for (i = 0; i < ARRAY_SIZE(hooks); i++) {
		if (!hooks[i].function)
			continue;
		err = ftrace_set_filter_ip(ops, (unsigned long)hooks[i].function, 0, 0);
		if (err) {
			pr_err("tip: cannot trace %ps: %pe\n", hooks[i].function, ERR_PTR(err));
			ftrace_free_filter(ops);
			return err;
		}
	}
	return 0;
}

/**
 * tip_hooks_init() - find what is to be hooked
 *
 * Return: 0 or an error.
 */
int __init tip_hooks_init(void)
{
	int i;

	check_trace_callback_type_sched_process_fork(probe_fork);
	check_trace_callback_type_sched_process_exit(probe_exit);
	check_trace_callback_type_mm_filemap_add_to_page_cache(probe_addition);
	check_trace_callback_type_mm_filemap_delete_from_page_cache(probe_removal);
	for (i = 0; i < ARRAY_SIZE(probes); i++) {
		probes[i].tracepoint = tip_find_tracepoint(probes[i].name);
		if (!probes[i].tracepoint)
			return -ENODEV;
	}
	tip_arming_init((struct tip_hook_set) { arm_tracepoints, disarm_tracepoints },
			(struct tip_hook_set) { arm_functions, disarm_functions });
	return tip_hooks_set_filter(&ftrace_ops);
}

/* Nobody comes in any more, so the counts only fall, and a sum of stale ones is too high. */
static long count_visitors(void)
{
	long sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu(tip_visitors, cpu));
	return sum;
}

/**
 * tip_hooks_exit() - wait for the readers and the pools, and disarm
 *
 * Nobody is covered or managed any more. Pools need the hooks until they are gone.
 */
void tip_hooks_exit(void)
{
	/* For tasks that were sent to a stand-in, but have not counted themselves in. */
	synchronize_rcu_tasks();
	while (count_visitors())
		msleep(20);
	tip_kpools_exit();
	tip_arming_exit();
	/* And for those on their way out. */
	synchronize_rcu_tasks();
	tracepoint_synchronize_unregister();
	ftrace_free_filter(&ftrace_ops);
}
