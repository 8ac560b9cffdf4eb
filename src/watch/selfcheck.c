// SPDX-License-Identifier: GPL-2.0
/*
 * What the module assumes of the kernel, and no compiler can check, is tried out at load
 * on a sample file of its own. A kernel that behaves otherwise is refused.
 */
#include <linux/file.h>
#include <linux/fs_context.h>
#include <linux/mount.h>
#include <linux/pseudo_fs.h>
#include <linux/sched/mm.h>
#include <trace/events/filemap.h>

#include "act/submit.h"
#include "hooks.h"

enum assumption {
	READS_ARE_HOOKED,
	MISSES_ARE_HOOKED,
	FREEING_IS_HOOKED,
	REMOVAL_IS_TRACED,
	CHARGE_IS_VISIBLE,
	CONGESTION_IS_VISIBLE,
	ASSUMPTIONS,
};

#define NEED_FTRACE (BIT(READS_ARE_HOOKED) | BIT(MISSES_ARE_HOOKED) | BIT(FREEING_IS_HOOKED))

static const char * const complaints[ASSUMPTIONS] = {
	[READS_ARE_HOOKED] = "a buffered read cannot be caught at filemap_read()",
	[MISSES_ARE_HOOKED] = "a miss does not go through page_cache_sync_ra()",
	[FREEING_IS_HOOKED] = "an inode can be freed unseen",
	[REMOVAL_IS_TRACED] = "a folio can leave the page cache unseen",
	[CHARGE_IS_VISIBLE] = "a folio does not show the memory cgroup that it was read for",
	[CONGESTION_IS_VISIBLE] = "readahead does not show whether a cgroup is congested",
};

static struct {
	struct address_space *mapping;	/* only compared */
	struct mem_cgroup *memcg;
	unsigned long held;		/* a bit for each assumption */
	bool locked_twice;
	int result;
} sample;

static void confirm(enum assumption assumption, const struct address_space *mapping)
{
	if (mapping == READ_ONCE(sample.mapping))
		set_bit(assumption, &sample.held);
}

static int sample_read_folio(struct file *file, struct folio *folio)
{
	if (tip_folio_is_charged_to(folio, sample.memcg))
		confirm(CHARGE_IS_VISIBLE, folio->mapping);
	folio_zero_range(folio, 0, folio_size(folio));
	folio_mark_uptodate(folio);
	folio_unlock(folio);
	return 0;
}

/* Nobody else knows the file, so its lock can be let go for a moment. */
static void sample_readahead(struct readahead_control *control)
{
	struct folio *folio;

	filemap_invalidate_unlock_shared(control->mapping);
	sample.locked_twice = rwsem_is_locked(&control->mapping->invalidate_lock);
	filemap_invalidate_lock_shared(control->mapping);
	while ((folio = readahead_folio(control)))
		sample_read_folio(NULL, folio);
}

static const struct address_space_operations sample_aops = {
	.read_folio = sample_read_folio,
	.readahead = sample_readahead,
};

static const struct file_operations sample_fops = {
	.read_iter = generic_file_read_iter,
};

static int sample_init_fs_context(struct fs_context *context)
{
	return init_pseudo(context, ANON_INODE_FS_MAGIC) ? 0 : -ENOMEM;
}

static struct file_system_type sample_fs = {
	.name = "tip_selfcheck",
	.init_fs_context = sample_init_fs_context,
	.kill_sb = kill_anon_super,
};

static struct file *open_sample(struct vfsmount *mount)
{
	struct inode *inode = new_inode(mount->mnt_sb);
	struct file *file;

	if (!inode)
		return ERR_PTR(-ENOMEM);
	inode->i_mode = S_IFREG | 0400;
	inode->i_flags |= S_PRIVATE | S_NOATIME;
	inode->i_mapping->a_ops = &sample_aops;
	i_size_write(inode, 2 * PAGE_SIZE);
	file = alloc_file_pseudo(inode, mount, "sample", O_RDONLY, &sample_fops);
	if (IS_ERR(file))
		iput(inode);
	return file;
}

/* Since 7.0 page_cache_ra_unbounded() leaves invalidate_lock to its caller. No header says so. */
static int find_who_locks(struct file *file)
{
	DEFINE_READAHEAD(control, file, &file->f_ra, file->f_mapping, 1);

	lockdep_off();
	filemap_invalidate_lock_shared(file->f_mapping);
	page_cache_ra_unbounded(&control, 1, 0);
	filemap_invalidate_unlock_shared(file->f_mapping);
	lockdep_on();
	tip_readahead_locks_itself = sample.locked_twice;
	return mapping_empty(file->f_mapping) ? -ENOMEM : 0;
}

static int use_sample(struct vfsmount *mount)
{
	struct file *file = open_sample(mount);
	loff_t pos = 0;
	char byte;
	int err;

	if (IS_ERR(file))
		return PTR_ERR(file);
	WRITE_ONCE(sample.mapping, file->f_mapping);
	/* A worker is in the root cgroup, which is never congested. */
	if (!tip_current_is_congested(file_inode(file)))
		confirm(CONGESTION_IS_VISIBLE, file->f_mapping);
	err = find_who_locks(file) ?: kernel_read(file, &byte, 1, &pos);
	__fput_sync(file);
	return min(err, 0);
}

static ssize_t stand_in(struct kiocb *iocb, struct iov_iter *iter, ssize_t done)
{
	done = filemap_read(iocb, iter, done);
	/* After the call, so that it is no tail call and is known for our own. */
	confirm(READS_ARE_HOOKED, iocb->ki_filp->f_mapping);
	return done;
}

static void notrace watch(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			  struct ftrace_regs *regs)
{
	void *first = tip_argument(regs, 0);

	if (current != ops->private)
		return;
	if (tip_is_entry_of(ip, filemap_read) && !tip_is_own_code(caller))
		tip_redirect(regs, stand_in);
	else if (tip_is_entry_of(ip, page_cache_sync_ra))
		confirm(MISSES_ARE_HOOKED, ((struct readahead_control *)first)->mapping);
	else if (tip_is_entry_of(ip, clear_inode))
		confirm(FREEING_IS_HOOKED, &((struct inode *)first)->i_data);
	else if (tip_is_entry_of(ip, truncate_inode_pages_final))
		confirm(FREEING_IS_HOOKED, first);
}

static struct ftrace_ops watcher = { .func = watch, .flags = TIP_FTRACE_FLAGS };

static int use_sample_watched(struct vfsmount *mount)
{
	int err = tip_hooks_set_filter(&watcher);

	if (err)
		return err;
	watcher.private = current;
	err = register_ftrace_function(&watcher);
	if (!err) {
		err = use_sample(mount);
		unregister_ftrace_function(&watcher);
	} else if (err != -ENOMEM) {
		/* The hooks cannot be armed either, for now, and opening /dev/tip will say why. */
		pr_notice("tip: ftrace is not available (%pe), so the hooks are unchecked\n",
			  ERR_PTR(err));
		sample.held |= NEED_FTRACE;
		err = use_sample(mount);
	}
	ftrace_free_filter(&watcher);
	return err;
}

static void probe_removal(void *data, struct folio *folio)
{
	confirm(REMOVAL_IS_TRACED, folio->mapping);
}

static int use_sample_traced(struct vfsmount *mount)
{
	struct tracepoint *removal = tip_find_tracepoint(TIP_REMOVAL_TRACEPOINT);
	int err = removal ? tracepoint_probe_register(removal, probe_removal, NULL) : -ENODEV;

	check_trace_callback_type_mm_filemap_delete_from_page_cache(probe_removal);
	if (err)
		return err;
	err = use_sample_watched(mount);
	tracepoint_probe_unregister(removal, probe_removal, NULL);
	tracepoint_synchronize_unregister();
	return err;
}

/* In a worker, which can close a file at once, and charges a cgroup as the prefetcher does. */
static void try_out(struct work_struct *work)
{
	struct vfsmount *mount = kern_mount(&sample_fs);
	struct mem_cgroup *own;

	sample.result = PTR_ERR_OR_ZERO(mount);
	if (sample.result)
		return;
	own = set_active_memcg(sample.memcg);
	sample.result = use_sample_traced(mount);
	set_active_memcg(own);
	kern_unmount(mount);
}

/**
 * tip_selfcheck() - try out what the module assumes of the kernel
 *
 * Return: 0 or an error.
 */
int __init tip_selfcheck(void)
{
	static DECLARE_WORK(work, try_out);
	int i;

	sample.memcg = get_mem_cgroup_from_mm(current->mm);
	queue_work(tip_wq, &work);
	flush_work(&work);
	mem_cgroup_put(sample.memcg);
	if (sample.result)
		return sample.result;
	for_each_clear_bit(i, &sample.held, ASSUMPTIONS)
		pr_err("tip: this kernel is not supported: %s\n", complaints[i]);
	return sample.held == BIT(ASSUMPTIONS) - 1 ? 0 : -EOPNOTSUPP;
}
