// SPDX-License-Identifier: GPL-2.0
/* Loading and unloading. */
#include <linux/module.h>

#include "control.h"
#include "stripe.h"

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
	{ tip_kfile_table_init, tip_kfile_table_exit },
	{ tip_workqueues_init, tip_workqueues_exit },
	{ tip_selfcheck },
	{ tip_stripe_init, tip_stripe_exit },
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
