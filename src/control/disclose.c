// SPDX-License-Identifier: GPL-2.0
/* TIP_IOC_DISCLOSE. The whole batch is built aside, so that a refusal changes nothing. */
#include <linux/file.h>
#include <linux/fs_struct.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "act/worker.h"
#include "control.h"
#include "tip_trace.h"

/* Enough to share the cost of a copy from user space, and of the pool's lock. */
#define EXTENTS_PER_COPY	64
#define NAMES_PER_LOCK		64

struct disclosure {
	struct tip_kstream *kstream;
	struct tip_batch *batch;
	struct tip_attribute_batch attributes;
	struct path root, cwd;
	long charged;			/* extents */
	u32 uncacheable, direct;
	u32 nr_knames;
	struct tip_extent extents[EXTENTS_PER_COPY];
	struct tip_kname *knames[NAMES_PER_LOCK];	/* a reference for each recent hint */
	char path[];
};

struct file *tip_get_readable_file(int fd)
{
	struct file *file = fd < 0 ? NULL : fget(fd);
	int err;

	if (!file)
		return ERR_PTR(-EBADF);
	if (!S_ISREG(file_inode(file)->i_mode))
		err = -ESPIPE;
	else if (!(file->f_mode & FMODE_READ))
		err = -EACCES;
	else
		return file;
	fput(file);
	return ERR_PTR(err);
}

int tip_check_extent(u64 offset, u64 length)
{
	if (!length)
		return -ERANGE;
	return offset > S64_MAX || length > S64_MAX - offset ? -EOVERFLOW : 0;
}

/* Under the pool's lock. */
static void release_names(struct disclosure *call, struct tip_kpool *kpool)
{
	while (call->nr_knames) {
		struct tip_kname *kname = call->knames[--call->nr_knames];

		if (kname->origin)
			tip_alias_recall(&kpool->aliases, kname);
		tip_name_put(&kname->name);
	}
}

static void keep_name(struct disclosure *call, struct tip_kname *kname)
{
	struct tip_kpool *kpool;

	if (call->nr_knames == NAMES_PER_LOCK) {
		kpool = tip_kstream_lock(call->kstream);
		release_names(call, kpool);
		tip_kstream_unlock(call->kstream, kpool);
	}
	call->knames[call->nr_knames++] = kname;
}

int tip_copy_path(char *path, u64 address)
{
	long length = strncpy_from_user(path, u64_to_user_ptr(address), PATH_MAX);

	if (length == PATH_MAX)
		return -ENAMETOOLONG;
	return length ? min(length, 0L) : -ENOENT;
}

static int get_folder(int fd, struct path *path)
{
	struct file *folder = fd < 0 ? NULL : fget_raw(fd);
	bool is_folder;

	if (!folder)
		return -EBADF;
	*path = folder->f_path;
	is_folder = d_can_lookup(path->dentry);
	if (is_folder)
		path_get(path);
	fput(folder);
	return is_folder ? 0 : -ENOTDIR;
}

/* Copy a hint's path into @call. @start gets a reference to where it begins. */
static int get_path(struct disclosure *call, const struct tip_hint *hint, struct path *start)
{
	int err = tip_copy_path(call->path, hint->path);

	if (err)
		return err;
	if (call->path[0] != '/' && hint->fd != AT_FDCWD)
		return get_folder(hint->fd, start);
	*start = call->path[0] == '/' ? call->root : call->cwd;
	path_get(start);
	return 0;
}

static struct tip_kname *name_by_path(struct disclosure *call, const struct tip_hint *hint)
{
	struct tip_kname *kname;
	struct path start;
	int err = get_path(call, hint, &start);

	if (err)
		return ERR_PTR(err);
	kname = tip_kname_get_path(&call->kstream->knames, call->path, &call->root, &start);
	path_put(&start);
	return kname;
}

static int add_attribute(struct disclosure *call, const struct tip_hint *hint)
{
	struct path start;
	int err;

	if (!is_power_of_2(hint->flags) || !hint->path || hint->extents || hint->nr_extents ||
	    hint->pad)
		return -EINVAL;
	err = get_path(call, hint, &start);
	if (err)
		return err;
	err = tip_attributes_add(call->kstream, &call->attributes, hint->flags, call->path,
				 &call->root, &start);
	path_put(&start);
	return err;
}

static bool bind_file(struct tip_kstream *kstream, struct tip_kname *kname)
{
	struct address_space *mapping = tip_data_mapping(kname->file);
	struct tip_kpool *kpool = tip_kstream_lock(kstream);
	struct tip_kfile *kfile = NULL;

	if (tip_can_manage(mapping))
		kfile = tip_kfile_get(&kpool->kfiles, mapping);
	if (kfile) {
		tip_kname_bind(kname, kfile);
		tip_kfile_put(kfile);
	}
	tip_kstream_unlock(kstream, kpool);
	return kfile;
}

/* NULL if the hint is sound, but there is nothing to prefetch. */
static struct tip_kname *name_by_fd(struct disclosure *call, int fd, u64 *size)
{
	struct file *file = tip_get_readable_file(fd);
	struct tip_kname *kname = NULL;

	if (IS_ERR(file))
		return ERR_CAST(file);
	*size = i_size_read(tip_data_mapping(file)->host);
	if (file->f_flags & O_DIRECT)
		call->direct++;
	else if (!tip_can_manage(tip_data_mapping(file)))
		call->uncacheable++;
	else
		kname = tip_kname_get_file(&call->kstream->knames, file);
	fput(file);
	if (IS_ERR_OR_NULL(kname) || bind_file(call->kstream, kname))
		return kname;
	keep_name(call, kname);
	return ERR_PTR(-ENOMEM);
}

static int charge(struct disclosure *call, long extents)
{
	struct tip_kstream *kstream = call->kstream;
	int err = tip_quota_charge(kstream->quota, TIP_EXTENTS, extents);

	/* Reads give their extents back late, and in batches. */
	if (err) {
		struct tip_kpool *kpool = tip_kstream_lock(kstream);

		tip_kstream_settle(kstream);
		tip_kstream_unlock(kstream, kpool);
		err = tip_quota_charge(kstream->quota, TIP_EXTENTS, extents);
	}
	if (!err)
		call->charged += extents;
	return err;
}

static int add_extents(struct disclosure *call, const struct tip_hint *hint,
		       struct tip_kname *kname)
{
	struct tip_extent __user *user = u64_to_user_ptr(hint->extents);
	u32 left, count, i;
	int err;

	for (left = hint->nr_extents; left; left -= count, user += count) {
		count = min_t(u32, left, EXTENTS_PER_COPY);
		if (copy_from_user(call->extents, user, count * sizeof(*user)))
			return -EFAULT;
		for (i = 0; i < count; i++) {
			const struct tip_extent *extent = &call->extents[i];

			err = tip_check_extent(extent->offset, extent->length);
			if (err)
				return err;
			if (kname && !tip_batch_add(call->batch, &kname->name, extent->offset,
						    extent->length))
				return -ENOMEM;
		}
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return 0;
}

static int add_hint(struct disclosure *call, const struct tip_hint *hint)
{
	bool whole = hint->flags & TIP_HINT_WHOLE, added = true;
	struct tip_kname *kname;
	u64 size = 0;
	int err;

	if (hint->flags & TIP_HINT_ATTRIBUTES)
		return add_attribute(call, hint);
	if (hint->flags & ~TIP_HINT_WHOLE || hint->pad || whole == !!hint->nr_extents ||
	    (whole && hint->extents))
		return -EINVAL;
	err = charge(call, hint->nr_extents ?: 1);
	if (err)
		return err;
	kname = hint->path ? name_by_path(call, hint) : name_by_fd(call, hint->fd, &size);
	if (IS_ERR(kname))
		return PTR_ERR(kname);
	if (kname)
		keep_name(call, kname);

	if (!whole)
		err = add_extents(call, hint, kname);
	else if (hint->path)
		added = tip_batch_add_whole(call->batch, &kname->name);
	else if (kname)
		added = tip_batch_add(call->batch, &kname->name, 0, size);
	return added ? err : -ENOMEM;
}

static int add_hints(struct disclosure *call, struct tip_disclosure *request)
{
	char __user *user = u64_to_user_ptr(request->hints);
	struct tip_hint hint;
	u32 i;
	int err;

	for (i = 0; i < request->nr_hints; i++, user += request->hint_size) {
		err = copy_struct_from_user(&hint, sizeof(hint), user, request->hint_size) ?:
		      add_hint(call, &hint);
		if (err) {
			request->refused = i;
			return err;
		}
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return 0;
}

static void commit(struct disclosure *call, const struct tip_disclosure *request)
{
	struct tip_kstream *kstream = call->kstream;
	struct tip_batch *batch = call->batch;
	u64 extents, blocks;

	tip_batch_measure(batch, &extents, &blocks);
	trace_tip_hint(kstream->entry.id, request->nr_hints, extents, blocks, request->repeat ?: 1);
	kstream->configurable &= !request->nr_hints;
	kstream->extents_charged += call->charged;
	kstream->counted.direct += call->direct;
	kstream->counted.uncacheable += call->uncacheable;
	/* Once it has a reader, the stream follows that rather than whoever feeds it. */
	if (!kstream->has_reader)
		tip_kstream_follow_io(kstream);
	if (extents)
		tip_kstream_inform(kstream);
	tip_size_update(tip_locked_pool(kstream), !kstream->has_disclosed);
	kstream->has_disclosed |= !!extents;
	tip_stream_disclose(kstream->stream, batch);
	tip_kstream_prefetch(kstream, NULL);
}

int tip_ioctl_disclose(struct tip_kstream *kstream, void *argument)
{
	struct tip_disclosure *request = argument;
	struct tip_kpool *kpool;
	struct disclosure *call;
	int err;

	request->refused = TIP_NO_HINT;
	if (request->pad || request->hint_size < offsetofend(struct tip_hint, pad))
		return -EINVAL;
	if (request->hint_size > PAGE_SIZE)
		return -E2BIG;
	call = kmalloc(struct_size(call, path, PATH_MAX), GFP_KERNEL_ACCOUNT);
	if (!call)
		return -ENOMEM;
	memset(call, 0, offsetof(struct disclosure, extents));
	call->kstream = kstream;
	INIT_LIST_HEAD(&call->attributes.errands);
	call->batch = tip_batch_new(request->repeat ?: 1);
	if (!call->batch) {
		kfree(call);
		return -ENOMEM;
	}
	get_fs_root(current->fs, &call->root);
	get_fs_pwd(current->fs, &call->cwd);
	err = add_hints(call, request);
	path_put(&call->cwd);
	path_put(&call->root);
	if (err)
		tip_attributes_abandon(kstream, &call->attributes);
	else
		tip_attributes_commit(kstream, &call->attributes);

	kpool = tip_kstream_lock(kstream);
	release_names(call, kpool);
	if (err)
		tip_batch_free(call->batch);
	else
		commit(call, request);
	tip_kstream_unlock(kstream, kpool);
	if (err) {
		tip_quota_refund(kstream->quota, TIP_EXTENTS, call->charged);
		tip_knames_release_dead(&kstream->knames);
	}
	kfree(call);
	return err;
}
