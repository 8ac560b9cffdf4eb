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
	struct tip_kname *kname;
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
static int resolve(const struct tip_kname *kname, struct path *path)
{
	struct fs_struct fs = {
		.users = 1,
		.root = kname->origin->root,
		.pwd = kname->origin->start,
	};
	struct fs_struct *own;
	int err;

	tip_fs_init_lock(&fs);
	path_get(&fs.root);
	path_get(&fs.pwd);
	own = swap_fs(&fs);
	/* /proc/self would be the worker. */
	err = kern_path(kname->path, LOOKUP_FOLLOW | LOOKUP_NO_MAGICLINKS, path);
	swap_fs(own);
	path_put(&fs.root);
	path_put(&fs.pwd);
	return err;
}

static struct file *open_name(struct tip_kpool *kpool, const struct tip_kname *kname)
{
	struct file *file;
	struct path path;
	int err;

	err = resolve(kname, &path);
	if (err)
		return ERR_PTR(err);
	file = tip_open_unnoticed(kpool, &path, kname->origin->sandboxed);
	path_put(&path);
	return file;
}

static void finish(struct tip_kstream *kstream, struct tip_kname *kname, struct file *file)
{
	struct address_space *mapping = IS_ERR(file) ? NULL : tip_data_mapping(file);
	struct tip_kpool *kpool = tip_kstream_lock(kstream);
	struct tip_kfile *kfile = NULL;

	if (mapping && !kstream->closing && tip_can_manage(mapping))
		kfile = tip_kfile_get(kpool, mapping);
	tip_kname_resolved(kname);
	if (kfile) {
		kname->file = file;
		kname->name.needs_reader = file->f_mode & FMODE_PATH && !kfile->reachable;
		tip_kname_bind(kname, kfile);
		tip_alias_remember(kname, kfile);
		tip_name_opened(&kname->name, &kfile->file);
		tip_kfile_put(kfile);
	} else {
		if (file == ERR_PTR(-EOPNOTSUPP))
			kstream->stream.stats.uncacheable_files++;
		else if (IS_ERR(file))
			kstream->stream.stats.missing_files++;
		tip_quota_refund(kstream->quota, TIP_FILES, 1);
		tip_name_opened(&kname->name, NULL);
	}
	tip_kstream_prefetch(kstream, NULL);
	tip_kstream_unlock(kstream, kpool);
	if (!kfile && !IS_ERR(file))
		tip_put_file(file);
}

static void run_lookup(struct work_struct *work)
{
	struct lookup *lookup = container_of(work, struct lookup, work);
	struct tip_kstream *kstream = lookup->worker.kstream;
	struct file *file = ERR_PTR(-ECANCELED);

	if (!READ_ONCE(kstream->closing)) {
		tip_worker_begin(&lookup->worker, lookup->kname->origin->cred);
		file = open_name(lookup->worker.kpool, lookup->kname);
		tip_worker_end(&lookup->worker);
	}
	finish(kstream, lookup->kname, file);
	tip_worker_release(&lookup->worker);
	kfree(lookup);
}

/* False if the user has too many files open, or there is no memory. */
bool tip_lookup_start(struct tip_kname *kname)
{
	struct tip_name *name = &kname->name;
	struct tip_kpool *kpool = to_kpool(name->stream->pool);
	struct tip_kstream *kstream = to_kstream(name->stream);
	struct lookup *lookup;

	if (tip_quota_charge(kstream->quota, TIP_FILES, 1))
		return false;
	lookup = tip_alloc(kpool, sizeof(*lookup));
	if (!lookup) {
		tip_quota_refund(kstream->quota, TIP_FILES, 1);
		return false;
	}
	INIT_WORK(&lookup->work, run_lookup);
	tip_worker_init(&lookup->worker, kstream, kpool);
	lookup->kname = kname;
	tip_worker_queue(kstream->quota->wq, &lookup->work);
	return true;
}

void tip_lookup_close(struct tip_kname *kname)
{
	struct tip_kstream *kstream = to_kstream(kname->name.stream);

	tip_put_file_later(kstream, kname->file);
	kname->file = NULL;
	tip_quota_refund(kstream->quota, TIP_FILES, 1);
}
