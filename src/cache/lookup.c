// SPDX-License-Identifier: GPL-2.0
/* Looking up a hinted name in the background, exactly as its caller would have. */
#include <linux/fs_struct.h>
#include <linux/namei.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "worker.h"

struct lookup {
	struct work_struct work;
	struct tip_worker worker;
	struct tip_name *name;
};

static struct fs_struct *swap_fs(struct fs_struct *fs)
{
	task_lock(current);
	swap(current->fs, fs);
	task_unlock(current);
	return fs;
}

/*
 * No exported function takes both a root and a starting point, which ".." and
 * absolute symbolic links need, so the worker wears the caller's for a moment.
 * pivot_root() may swap them meanwhile, hence the references.
 */
static int resolve(const struct tip_name *name, struct path *path)
{
	struct fs_struct fs = {
		.users = 1,
		.root = name->origin->root,
		.pwd = name->origin->start,
	};
	struct fs_struct *own;
	int err;

	tip_fs_init_lock(&fs);
	path_get(&fs.root);
	path_get(&fs.pwd);
	own = swap_fs(&fs);
	/* /proc/self would be the worker. */
	err = kern_path(name->path, LOOKUP_FOLLOW | LOOKUP_NO_MAGICLINKS, path);
	swap_fs(own);
	path_put(&fs.root);
	path_put(&fs.pwd);
	return err;
}

static struct file *open_name(struct tip_domain *domain, const struct tip_name *name)
{
	struct file *file;
	struct path path;
	int err;

	err = resolve(name, &path);
	if (err)
		return ERR_PTR(err);
	file = tip_open_unnoticed(domain, &path, name->origin->sandboxed);
	path_put(&path);
	return file;
}

static void finish(struct tip_client *client, struct tip_name *name, struct file *file)
{
	struct address_space *mapping = IS_ERR(file) ? NULL : tip_data_mapping(file);
	struct tip_domain *domain = tip_client_lock(client);
	struct tip_inode *inode = NULL;

	if (mapping && !client->closing && tip_can_manage(mapping))
		inode = tip_inode_get(domain, mapping);
	tip_name_resolved(name);
	if (inode) {
		name->file = file;
		tip_name_bind(name, inode);
		tip_alias_remember(name, inode);
		tip_target_opened(&name->target, &inode->file);
		tip_file_put(&inode->file);
	} else {
		if (file == ERR_PTR(-EOPNOTSUPP))
			client->stream.stats.uncacheable_files++;
		else if (IS_ERR(file))
			client->stream.stats.missing_files++;
		tip_quota_refund(client->quota, TIP_FILES, 1);
		tip_target_opened(&name->target, NULL);
	}
	tip_client_pump(client, ktime_get_ns());
	tip_client_unlock(client, domain);
	if (!inode && !IS_ERR(file))
		tip_put_file(file);
}

static void run_lookup(struct work_struct *work)
{
	struct lookup *lookup = container_of(work, struct lookup, work);
	struct tip_client *client = lookup->worker.client;
	struct file *file = ERR_PTR(-ECANCELED);

	if (!READ_ONCE(client->closing)) {
		tip_worker_begin(&lookup->worker, lookup->name->origin->cred);
		file = open_name(lookup->worker.domain, lookup->name);
		tip_worker_end(&lookup->worker);
	}
	finish(client, lookup->name, file);
	tip_worker_release(&lookup->worker);
	kfree(lookup);
}

bool tip_host_open(struct tip_target *target)
{
	struct tip_domain *domain = to_domain(target->stream->pool);
	struct tip_client *client = to_client(target->stream);
	struct lookup *lookup;

	if (tip_quota_charge(client->quota, TIP_FILES, 1))
		return false;
	lookup = tip_alloc(domain, sizeof(*lookup));
	if (!lookup) {
		tip_quota_refund(client->quota, TIP_FILES, 1);
		return false;
	}
	INIT_WORK(&lookup->work, run_lookup);
	tip_worker_init(&lookup->worker, client, domain);
	lookup->name = to_name(target);
	tip_worker_queue(client->quota->wq, &lookup->work);
	return true;
}

void tip_host_close(struct tip_target *target)
{
	struct tip_client *client = to_client(target->stream);
	struct tip_name *name = to_name(target);

	tip_put_file_later(client, name->file);
	name->file = NULL;
	tip_quota_refund(client->quota, TIP_FILES, 1);
}
