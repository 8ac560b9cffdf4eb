// SPDX-License-Identifier: GPL-2.0
/* Loading, unloading and parameters. */
#include <linux/module.h>

#include "control.h"
#include "stripe.h"

#define CREATE_TRACE_POINTS
#include "tip_trace.h"

bool tip_enabled = true;
module_param_named(enabled, tip_enabled, bool, 0644);
MODULE_PARM_DESC(enabled, "Without it, every reader gets the kernel's own behaviour");

unsigned int tip_large_file_kb = 512;
module_param_named(large_file_kb, tip_large_file_kb, uint, 0644);
MODULE_PARM_DESC(large_file_kb, "The size from which a file is in the sequential class");

module_param_named(max_streams, tip_limits[TIP_STREAMS], ulong, 0644);
MODULE_PARM_DESC(max_streams, "Open streams, for each user");
module_param_named(max_extents, tip_limits[TIP_EXTENTS], ulong, 0644);
MODULE_PARM_DESC(max_extents, "Pending extents, for each user");
module_param_named(max_names, tip_limits[TIP_NAMES], ulong, 0644);
MODULE_PARM_DESC(max_names, "Pending paths and advised files, for each user");
module_param_named(max_files, tip_limits[TIP_FILES], ulong, 0644);
MODULE_PARM_DESC(max_files, "Files held open for hints, for each user");

struct workqueue_struct *tip_wq;

static int __init tip_wq_init(void)
{
	/* It evicts, and kswapd too stands still while the machine is suspended. */
	tip_wq = alloc_workqueue("tip", WQ_UNBOUND | WQ_FREEZABLE, 0);
	return tip_wq ? 0 : -ENOMEM;
}

static void tip_wq_exit(void)
{
	destroy_workqueue(tip_wq);
	rcu_barrier();
}

static void tip_readers_exit(void)
{
	tip_manage_exit();
	tip_hooks_exit();
}

/* In the order of their dependence. */
static const struct part {
	int (*init)(void);
	void (*exit)(void);
} parts[] __refconst = {
	{ tip_memory_init, tip_memory_exit },
	{ tip_kfiles_init, tip_kfiles_exit },
	{ tip_wq_init, tip_wq_exit },
	{ tip_selfcheck },
	{ tip_stripe_init, tip_stripe_exit },
	{ tip_fetch_init, tip_fetch_exit },
	{ tip_hooks_init, tip_readers_exit },
	{ tip_device_register, tip_device_unregister },
};

static void stop_parts(int count)
{
	while (count--)
		if (parts[count].exit)
			parts[count].exit();
}

static int __init tip_init(void)
{
	int i, err;

	for (i = 0; i < ARRAY_SIZE(parts); i++) {
		err = parts[i].init();
		if (err) {
			stop_parts(i);
			return err;
		}
	}
	tip_debugfs_init();
	return 0;
}

static void __exit tip_exit(void)
{
	tip_debugfs_exit();
	stop_parts(ARRAY_SIZE(parts));
}

module_init(tip_init);
module_exit(tip_exit);
MODULE_DESCRIPTION("Informed prefetching and caching");
MODULE_ALIAS("dm-tipstripe");
MODULE_LICENSE("GPL");
