// SPDX-License-Identifier: GPL-2.0
/* A module that misbehaves on request, to test tip and the harness. */
#include <linux/fs.h>
#include <linux/ftrace.h>
#include <linux/module.h>
#include <linux/slab.h>

#define LEAKS	16

static bool warn, leak, rival;
module_param(warn, bool, 0);
MODULE_PARM_DESC(warn, "Raise a kernel warning");
module_param(leak, bool, 0);
MODULE_PARM_DESC(leak, "Lose some memory");
module_param(rival, bool, 0);
MODULE_PARM_DESC(rival, "Claim filemap_read(), as a live patch would");

static void notrace do_nothing(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			       struct ftrace_regs *regs)
{
}

static struct ftrace_ops claim = {
	.func = do_nothing,
	.flags = FTRACE_OPS_FL_IPMODIFY,
};

static int __init nuisance_init(void)
{
	static void *lost;
	int i, err;

	WARN(warn, "a deliberate warning\n");
	/* Several, since a stale pointer on a stack may hide one. */
	for (i = 0; leak && i < LEAKS; i++)
		WRITE_ONCE(lost, kzalloc(64, GFP_KERNEL));
	if (!rival)
		return 0;
	err = ftrace_set_filter_ip(&claim, (unsigned long)filemap_read, 0, 0) ?:
	      register_ftrace_function(&claim);
	if (err)
		ftrace_free_filter(&claim);
	return err;
}

static void __exit nuisance_exit(void)
{
	if (!rival)
		return;
	unregister_ftrace_function(&claim);
	ftrace_free_filter(&claim);
}

module_init(nuisance_init);
module_exit(nuisance_exit);
MODULE_DESCRIPTION("Deliberate faults, for tests");
MODULE_LICENSE("GPL");
