/* SPDX-License-Identifier: GPL-2.0 */
/* A treap under the kernel's names: the order is the same, and balancing is simpler. */
#ifndef SHIM_RBTREE_H
#define SHIM_RBTREE_H

#include <linux/types.h>

struct rb_node {
	struct rb_node *parent, *child[2];
	u32 weight;		/* no child is heavier */
};

struct rb_root {
	struct rb_node *rb_node;
};

struct rb_root_cached {
	struct rb_root rb_root;
};

#define RB_ROOT_CACHED		((struct rb_root_cached) {})
#define RB_EMPTY_ROOT(root)	(!(root)->rb_node)

void rb_replace_node_cached(struct rb_node *old, struct rb_node *heir, struct rb_root_cached *root);

#endif
