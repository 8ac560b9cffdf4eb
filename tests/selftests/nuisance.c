// SPDX-License-Identifier: GPL-2.0
/* A module that misbehaves on request, to test tip and the harness. */
#include <linux/fs.h>
#include <linux/ftrace.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "compat.h"

#define LEAKS	16

static bool warn, leak, rival;
module_param(warn, bool, 0);
MODULE_PARM_DESC(warn, "Raise a kernel warning");
module_param(leak, bool, 0);
MODULE_PARM_DESC(leak, "Lose some memory");
module_param(rival, bool, 0);
MODULE_PARM_DESC(rival, "Claim filemap_read(), as a live patch would");
static char *divert = "";
module_param(divert, charp, 0);
MODULE_PARM_DESC(divert, "Act as a kernel that has changed: read or charge");

static ssize_t read_another_way(struct kiocb *iocb, struct iov_iter *iter)
{
	return iov_iter_zero(iov_iter_count(iter), iter);
}

static int add_at_roots_cost(struct address_space *mapping, struct folio *folio, pgoff_t index,
			     gfp_t gfp)
{
	struct mem_cgroup *memcg = set_active_memcg(NULL);
	int err = filemap_add_folio(mapping, folio, index, gfp);

	set_active_memcg(memcg);
	return err;
}

static void *claimed;

/* Only tip's sample file is misled. */
static void notrace intercept(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			      struct ftrace_regs *regs)
{
	struct address_space *mapping = tip_argument(regs, 0);

	if (rival || tip_is_own_code(caller))
		return;
	if (claimed == generic_file_read_iter)
		mapping = ((struct kiocb *)tip_argument(regs, 0))->ki_filp->f_mapping;
	if (mapping->host && !strcmp(mapping->host->i_sb->s_type->name, "tip_selfcheck"))
		tip_redirect(regs, claimed == filemap_add_folio ? (void *)add_at_roots_cost :
								  (void *)read_another_way);
}

static struct ftrace_ops claim = {
	.func = intercept,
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
	if (rival)
		claimed = filemap_read;
	else if (!strcmp(divert, "read"))
		claimed = generic_file_read_iter;
	else if (!strcmp(divert, "charge"))
		claimed = filemap_add_folio;
	else
		return 0;
	err = ftrace_set_filter_ip(&claim, (unsigned long)claimed, 0, 0) ?:
	      register_ftrace_function(&claim);
	if (err)
		ftrace_free_filter(&claim);
	return err;
}

static void __exit nuisance_exit(void)
{
	if (!claimed)
		return;
	unregister_ftrace_function(&claim);
	ftrace_free_filter(&claim);
}

module_init(nuisance_init);
module_exit(nuisance_exit);
MODULE_DESCRIPTION("Deliberate faults, for tests");
MODULE_LICENSE("GPL");
