// SPDX-License-Identifier: GPL-2.0
/* Where a stream's paths start from, and as whom. Most of its names share one origin. */
#include "kname.h"

/* The newest are tried, so that a walk over many folders does not search them all. */
#define MAX_ORIGINS_SEARCHED	4

bool tip_is_origin(const struct tip_origin *origin, const struct path *root,
		   const struct path *start)
{
	return origin->cred == current_cred() && path_equal(&origin->root, root) &&
	       path_equal(&origin->start, start);
}

struct tip_origin *tip_origin_get(struct tip_knames *knames, const struct path *root,
				  const struct path *start)
{
	int budget = MAX_ORIGINS_SEARCHED;
	struct tip_origin *origin;

	list_for_each_entry(origin, &knames->origins, link) {
		if (tip_is_origin(origin, root, start)) {
			origin->refs++;
			return origin;
		}
		if (!--budget)
			break;
	}
	origin = tip_host_alloc(NULL, sizeof(*origin));
	if (!origin)
		return NULL;
	origin->cred = get_current_cred();
	origin->sandboxed = task_no_new_privs(current);
	origin->root = *root;
	origin->start = *start;
	path_get(root);
	path_get(start);
	origin->refs = 1;
	list_add(&origin->link, &knames->origins);
	return origin;
}

void tip_origin_put(struct tip_knames *knames, struct tip_origin *origin)
{
	bool last;

	mutex_lock(&knames->lock);
	last = !--origin->refs;
	if (last)
		list_del(&origin->link);
	mutex_unlock(&knames->lock);
	if (!last)
		return;
	path_put(&origin->root);
	path_put(&origin->start);
	put_cred(origin->cred);
	kfree(origin);
}
