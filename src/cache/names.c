// SPDX-License-Identifier: GPL-2.0
/*
 * The files that a stream's hints name. Each path or descriptor is kept once, so
 * that a later hint for a file that has been closed is still known to be for it.
 */
#include <linux/file.h>
#include <linux/hash.h>
#include <linux/jhash.h>
#include <linux/mount.h>
#include <linux/random.h>
#include <linux/slab.h>

#include "cache.h"

#define UNRESOLVED_BITS		9
#define MAX_CANDIDATES		32
#define MAX_ORIGINS_SEARCHED	4

static u32 hash_of(const struct tip_node *node)
{
	return container_of(node, struct tip_name, node)->hash;
}

void tip_names_init(struct tip_names *names)
{
	mutex_init(&names->lock);
	names->table.hash = hash_of;
	names->seed = get_random_u32();
	INIT_LIST_HEAD(&names->origins);
}

void tip_names_destroy(struct tip_names *names)
{
	WARN_ON_ONCE(names->table.count);
	tip_table_destroy(&names->table);
	kvfree(names->unresolved);
}

static struct list_head *unresolved_bucket(struct tip_names *names, const char *last, u32 length)
{
	return &names->unresolved[hash_32(jhash(last, length, names->seed), UNRESOLVED_BITS)];
}

static bool prepare_unresolved(struct tip_names *names)
{
	int i;

	if (names->unresolved)
		return true;
	names->unresolved = tip_alloc(NULL, sizeof(*names->unresolved) << UNRESOLVED_BITS);
	for (i = 0; names->unresolved && i < 1 << UNRESOLVED_BITS; i++)
		INIT_LIST_HEAD(&names->unresolved[i]);
	return names->unresolved;
}

static bool is_origin(const struct tip_origin *origin, const struct path *root,
		      const struct path *start)
{
	return origin->cred == current_cred() && path_equal(&origin->root, root) &&
	       path_equal(&origin->start, start);
}

static struct tip_origin *get_origin(struct tip_names *names, const struct path *root,
				     const struct path *start)
{
	int budget = MAX_ORIGINS_SEARCHED;
	struct tip_origin *origin;

	list_for_each_entry(origin, &names->origins, link) {
		if (is_origin(origin, root, start)) {
			origin->refs++;
			return origin;
		}
		if (!--budget)
			break;
	}
	origin = tip_alloc(NULL, sizeof(*origin));
	if (!origin)
		return NULL;
	origin->cred = get_current_cred();
	origin->sandboxed = task_no_new_privs(current);
	origin->root = *root;
	origin->start = *start;
	path_get(root);
	path_get(start);
	origin->refs = 1;
	list_add(&origin->link, &names->origins);
	return origin;
}

static void put_origin(struct tip_names *names, struct tip_origin *origin)
{
	bool last;

	mutex_lock(&names->lock);
	last = !--origin->refs;
	if (last)
		list_del(&origin->link);
	mutex_unlock(&names->lock);
	if (!last)
		return;
	path_put(&origin->root);
	path_put(&origin->start);
	put_cred(origin->cred);
	kfree(origin);
}

/* A name that is charged and has room in the table, but is not in it yet. */
static struct tip_name *new_name(struct tip_client *client, enum tip_resource resource,
				 const char *path, u32 hash)
{
	size_t size = strlen(path) + 1;
	struct tip_name *name = NULL;
	int err;

	err = tip_quota_charge(client->quota, resource, 1);
	if (err)
		return ERR_PTR(err);
	if (tip_table_reserve(NULL, &client->names.table))
		name = tip_alloc(NULL, struct_size(name, path, size));
	if (!name) {
		tip_quota_refund(client->quota, resource, 1);
		return ERR_PTR(-ENOMEM);
	}
	tip_target_init(&name->target, &client->stream);
	INIT_LIST_HEAD(&name->unresolved);
	name->hash = hash;
	memcpy(name->path, path, size);
	return name;
}

static struct tip_name *add_path(struct tip_client *client, const char *path, u32 hash,
				 const struct path *root, const struct path *start)
{
	struct tip_names *names = &client->names;
	const char *last = kbasename(path);
	struct tip_name *name;

	name = prepare_unresolved(names) ? new_name(client, TIP_NAMES, path, hash) : ERR_PTR(-ENOMEM);
	if (IS_ERR(name))
		return name;
	name->origin = get_origin(names, root, start);
	if (!name->origin) {
		tip_quota_refund(client->quota, TIP_NAMES, 1);
		kvfree(name);
		return ERR_PTR(-ENOMEM);
	}
	tip_table_add(&names->table, &name->node, hash);
	list_add_tail(&name->unresolved, unresolved_bucket(names, last, strlen(last)));
	WRITE_ONCE(names->nr_unresolved, names->nr_unresolved + 1);
	return name;
}

/* These three return a reference, which is put under the domain's lock. */
struct tip_name *tip_name_get_path(struct tip_client *client, const char *path,
				   const struct path *root, const struct path *start)
{
	struct tip_names *names = &client->names;
	u32 hash = jhash(path, strlen(path), names->seed ^ hash_ptr(start->dentry, 32) ^
			 hash_ptr(current_cred(), 31));
	struct tip_node *node;
	struct tip_name *name;

	mutex_lock(&names->lock);
	tip_table_for_each_possible(&names->table, node, hash) {
		name = container_of(node, struct tip_name, node);
		if (name->hash == hash && name->origin && is_origin(name->origin, root, start) &&
		    !strcmp(name->path, path) && refcount_inc_not_zero(&name->target.refs))
			goto out;
	}
	name = add_path(client, path, hash, root, start);
out:
	mutex_unlock(&names->lock);
	return name;
}

/* The caller binds it. */
struct tip_name *tip_name_get_file(struct tip_client *client, struct file *file)
{
	struct tip_names *names = &client->names;
	u32 hash = hash_ptr(file, 32);
	struct tip_node *node;
	struct tip_name *name;

	mutex_lock(&names->lock);
	tip_table_for_each_possible(&names->table, node, hash) {
		name = container_of(node, struct tip_name, node);
		if (name->target.stays_open && name->file == file &&
		    refcount_inc_not_zero(&name->target.refs))
			goto out;
	}
	name = new_name(client, TIP_FILES, "", hash);
	if (!IS_ERR(name)) {
		name->file = get_file(file);
		name->target.state = TIP_OPEN;
		name->target.stays_open = true;
		tip_table_add(&names->table, &name->node, hash);
	}
out:
	mutex_unlock(&names->lock);
	return name;
}

/* It carries advice, and is never opened. Its reference lasts as long as the stream. */
struct tip_name *tip_name_new_advice(struct tip_client *client)
{
	struct tip_name *name;

	mutex_lock(&client->names.lock);
	name = new_name(client, TIP_NAMES, "", get_random_u32());
	if (!IS_ERR(name)) {
		name->target.advised = true;
		tip_table_add(&client->names.table, &name->node, name->hash);
	}
	mutex_unlock(&client->names.lock);
	return name;
}

/* The rest of this file runs under the domain's lock, unless it says otherwise. */

void tip_name_bind(struct tip_name *name, struct tip_inode *inode)
{
	u64 others = hlist_empty(&inode->file.targets) ? 0 : inode->hinted_by;

	if (!name->target.advised)
		WRITE_ONCE(inode->hinted_by, others | tip_client_bit(to_client(name->target.stream)));
	tip_target_bind(&name->target, &inode->file);
}

static void mark_resolved(struct tip_names *names, struct tip_name *name)
{
	if (list_empty(&name->unresolved))
		return;
	list_del_init(&name->unresolved);
	WRITE_ONCE(names->nr_unresolved, names->nr_unresolved - 1);
}

void tip_name_resolved(struct tip_name *name)
{
	struct tip_names *names = &to_client(name->target.stream)->names;

	mutex_lock(&names->lock);
	mark_resolved(names, name);
	mutex_unlock(&names->lock);
}

static bool is_named(struct dentry *dentry, const char *name, size_t length)
{
	bool same;

	spin_lock(&dentry->d_lock);
	same = dentry->d_name.len == length && !memcmp(dentry->d_name.name, name, length);
	spin_unlock(&dentry->d_lock);
	return same;
}

/* True if @path ends as @at does, as far back as the mount or a "..". */
static bool ends_alike(const char *path, const struct path *at)
{
	const char *start, *end = path + strlen(path);
	struct dentry *dentry = at->dentry;
	bool alike = true;

	rcu_read_lock();
	for (; alike && end > path && dentry != at->mnt->mnt_root; end = start - (start > path)) {
		for (start = end; start > path && start[-1] != '/'; start--)
			;
		if (end - start == 2 && !memcmp(start, "..", 2))
			break;
		if (end == start || (end - start == 1 && *start == '.'))
			continue;
		alike = is_named(dentry, start, end - start);
		dentry = READ_ONCE(dentry->d_parent);
	}
	rcu_read_unlock();
	return alike;
}

/*
 * A reader that has skipped ahead reads files whose names are not resolved yet,
 * and could never be found in the sequence again. So take a name that looks like
 * its file to be that file. This only guides matching; a fetch still opens it.
 */
void tip_names_recognise(struct tip_client *client, struct file *file, struct tip_inode *inode)
{
	const struct path *path = tip_user_path(file);
	struct tip_name *name, *found = NULL;
	struct tip_names *names = &client->names;
	int budget = MAX_CANDIDATES;
	struct list_head *bucket;

	mutex_lock(&names->lock);
	spin_lock(&path->dentry->d_lock);
	bucket = unresolved_bucket(names, path->dentry->d_name.name, path->dentry->d_name.len);
	spin_unlock(&path->dentry->d_lock);
	list_for_each_entry(name, bucket, unresolved) {
		if (path->dentry != path->mnt->mnt_root && ends_alike(name->path, path)) {
			found = name;
			mark_resolved(names, name);
			break;
		}
		if (!--budget)
			break;
	}
	mutex_unlock(&names->lock);
	if (!found)
		return;
	tip_name_bind(found, inode);
	tip_alias_remember(found, inode);
}

/* Under both domains' locks, while the stream is in neither pool. */
void tip_names_move(struct tip_client *client, struct tip_domain *to)
{
	struct tip_node *node;
	u32 i;

	mutex_lock(&client->names.lock);
	for (i = 0, node = NULL; (node = tip_table_next(&client->names.table, &i, node));) {
		struct tip_name *name = container_of(node, struct tip_name, node);
		struct tip_inode *inode;

		if (!name->target.file)
			continue;
		if (name->file && tip_can_manage(tip_data_mapping(name->file)))
			inode = tip_inode_get(to, tip_data_mapping(name->file));
		else
			inode = tip_inode_get_twin(to, to_inode(name->target.file));
		if (inode) {
			tip_name_bind(name, inode);
			tip_file_put(&inode->file);
		} else {
			tip_target_fail(&name->target);
			tip_target_bind(&name->target, NULL);
		}
		cond_resched();
	}
	mutex_unlock(&client->names.lock);
}

/* Give up on the files that are read with O_DIRECT. Returns how many are new. */
u32 tip_names_fail_direct(struct tip_client *client)
{
	struct tip_node *node;
	u32 i, count = 0;

	mutex_lock(&client->names.lock);
	for (i = 0, node = NULL; (node = tip_table_next(&client->names.table, &i, node));) {
		struct tip_target *target = &container_of(node, struct tip_name, node)->target;

		if (target->file && !target->advised && READ_ONCE(to_inode(target->file)->direct))
			count += tip_target_fail(target);
		cond_resched();
	}
	mutex_unlock(&client->names.lock);
	tip_stream_rewind(&client->stream);
	return count;
}

/* The stream is closing, so no call can change the table meanwhile. */
void tip_names_drop_advice(struct tip_client *client)
{
	struct tip_table *table = &client->names.table;
	struct tip_node *node, *next;
	u32 i;

	for (i = 0; i < tip_table_buckets(table); i++) {
		for (node = table->buckets[i]; node; node = next) {
			struct tip_name *name = container_of(node, struct tip_name, node);

			next = node->next;
			if (name->target.advised)
				tip_target_put(&name->target);
		}
		cond_resched();
	}
}

/* Dropping a path or a file may wait for I/O, so that is left until after the lock. */
void tip_host_free_target(struct tip_target *target)
{
	struct tip_client *client = to_client(target->stream);
	struct tip_names *names = &client->names;
	struct tip_name *name = to_name(target);
	bool keeps_origin;

	mutex_lock(&names->lock);
	tip_table_remove(&names->table, &name->node, name->hash);
	mark_resolved(names, name);
	keeps_origin = name->origin && name->origin->refs == 1;
	if (name->origin && !keeps_origin) {
		name->origin->refs--;
		name->origin = NULL;
	}
	mutex_unlock(&names->lock);
	tip_quota_refund(client->quota, target->stays_open ? TIP_FILES : TIP_NAMES, 1);
	if (!keeps_origin && !name->file)
		kvfree(name);
	else if (llist_add(&name->grave, &names->graveyard))
		tip_client_queue_chores(client);
}

/* Without the domain's lock. */
void tip_names_bury(struct tip_client *client)
{
	struct llist_node *dead = llist_del_all(&client->names.graveyard);
	struct tip_name *name, *next;

	llist_for_each_entry_safe(name, next, dead, grave) {
		if (name->origin)
			put_origin(&client->names, name->origin);
		if (name->file)
			tip_put_file(name->file);
		kvfree(name);
		cond_resched();
	}
}
