// SPDX-License-Identifier: GPL-2.0
/*
 * src/block under the name "teststripe", with a shell script in the place of the
 * prefetcher, so that a test decides exactly what is queued and when it is needed.
 * Each parameter takes a descriptor of the writer's, open on the mapped device:
 *
 *	prefetch	FD SECTOR SECTORS NEEDED_IN_MS
 *	promote		FD SECTOR
 *	load		FD; then reads as MEMBERS IDLE WORST_WAIT_NS SERVICE_NS
 */
#include "../../src/block/gauge.c"
#include "../../src/block/member.c"
#include "../../src/block/queue.c"
#include "../../src/block/registry.c"
#include "../../src/block/status.c"
#include "../../src/block/submitters.c"
#include "../../src/block/target.c"

#include <linux/fadvise.h>
#include <linux/file.h>

/* The kernel serialises a module's parameters. */
static struct tip_stripe_load last_load;

struct order {
	int (*run)(struct file *file, const u32 *args);
	int args;
};

static int run_prefetch(struct file *file, const u32 *args)
{
	struct tip_stripe_prefetch prefetch = { ktime_get_ns() + (u64)args[2] * NSEC_PER_MSEC };
	int err;

	tip_stripe_begin_prefetch(&prefetch);
	err = vfs_fadvise(file, (loff_t)args[0] << SECTOR_SHIFT, (loff_t)args[1] << SECTOR_SHIFT,
			  POSIX_FADV_WILLNEED);
	tip_stripe_end_prefetch(&prefetch);
	return err;
}

static int run_promote(struct file *file, const u32 *args)
{
	struct folio *folio = filemap_get_folio(file->f_mapping, args[0] >> PAGE_SECTORS_SHIFT);

	if (IS_ERR_OR_NULL(folio))
		return -ENOENT;
	tip_stripe_promote(file_inode(file)->i_rdev, folio);
	folio_put(folio);
	return 0;
}

static int run_load(struct file *file, const u32 *args)
{
	return tip_stripe_get_load(file_inode(file)->i_rdev, &last_load) ? 0 : -ENODEV;
}

static int take_order(const char *text, const struct kernel_param *param)
{
	const struct order *order = param->arg;
	struct file *file;
	u32 fd, args[3];
	int err;

	if (sscanf(text, "%u %u %u %u", &fd, &args[0], &args[1], &args[2]) != 1 + order->args)
		return -EINVAL;
	file = fget(fd);
	if (!file)
		return -EBADF;
	err = order->run(file, args);
	fput(file);
	return err;
}

static int show_load(char *buf, const struct kernel_param *param)
{
	return sysfs_emit(buf, "%u %u %llu %llu\n", last_load.members, last_load.idle_members,
			  last_load.worst_wait_ns, last_load.service_ns);
}

static const struct kernel_param_ops order_ops = { .set = take_order, .get = show_load };
static struct order prefetch_order = { run_prefetch, 3 };
static struct order promote_order = { run_promote, 1 };
static struct order load_order = { run_load, 0 };
module_param_cb(prefetch, &order_ops, &prefetch_order, 0200);
module_param_cb(promote, &order_ops, &promote_order, 0200);
module_param_cb(load, &order_ops, &load_order, 0600);

static int __init teststripe_init(void)
{
	tipstripe_type.name = "teststripe";
	return tip_stripe_init();
}

module_init(teststripe_init);
module_exit(tip_stripe_exit);
MODULE_DESCRIPTION("tipstripe, driven by a test");
MODULE_LICENSE("GPL");
