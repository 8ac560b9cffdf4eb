/* SPDX-License-Identifier: GPL-2.0 */
/* Interval trees with 32-bit ends. */
#ifndef SHIM_INTERVAL_TREE_GENERIC_H
#define SHIM_INTERVAL_TREE_GENERIC_H

#include <linux/rbtree.h>

struct shim_interval {
	u32 first, last;
	u32 *subtree_last;
};

struct shim_tree {
	struct shim_interval (*interval)(struct rb_node *node);
};

void shim_tree_insert(struct shim_tree tree, struct rb_node *node, struct rb_root_cached *root);
void shim_tree_remove(struct shim_tree tree, struct rb_node *node, struct rb_root_cached *root);
/* The first node that overlaps: in the subtree of @node, or after @node. */
struct rb_node *shim_tree_first(struct shim_tree tree, struct rb_node *node, u32 first, u32 last);
struct rb_node *shim_tree_next(struct shim_tree tree, struct rb_node *node, u32 first, u32 last);

#define INTERVAL_TREE_DEFINE(type, rb, end_type, subtree, first_of, last_of, linkage, name) \
linkage struct shim_interval name##_interval(struct rb_node *node) \
{ \
	typeof(type) *entry = container_of(node, type, rb); \
	\
	return (struct shim_interval) { first_of(entry), last_of(entry), &entry->subtree }; \
} \
linkage const struct shim_tree name##_kind = { name##_interval }; \
linkage void name##_insert(typeof(type) *entry, struct rb_root_cached *root) \
{ \
	shim_tree_insert(name##_kind, &entry->rb, root); \
} \
linkage void name##_remove(typeof(type) *entry, struct rb_root_cached *root) \
{ \
	shim_tree_remove(name##_kind, &entry->rb, root); \
} \
linkage type *name##_iter_first(struct rb_root_cached *root, end_type first, end_type last) \
{ \
	struct rb_node *node = shim_tree_first(name##_kind, root->rb_root.rb_node, first, last); \
	\
	return node ? container_of(node, type, rb) : NULL; \
} \
linkage type *name##_iter_next(typeof(type) *entry, end_type first, end_type last) \
{ \
	struct rb_node *node = shim_tree_next(name##_kind, &entry->rb, first, last); \
	\
	return node ? container_of(node, type, rb) : NULL; \
}

#endif
