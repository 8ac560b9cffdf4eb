// SPDX-License-Identifier: GPL-2.0
/* The interval tree behind linux/interval_tree_generic.h. */
#include <linux/interval_tree_generic.h>
#include <linux/kernel.h>

enum { LEFT, RIGHT };

static u32 next_weight(void)
{
	static u64 state;

	state = state * 6364136223846793005ULL + 1;
	return state >> 32;
}

static struct rb_node **link_to(struct rb_node *node, struct rb_root_cached *root)
{
	struct rb_node *parent = node->parent;

	return parent ? &parent->child[parent->child[RIGHT] == node] : &root->rb_root.rb_node;
}

static void adopt(struct rb_node *parent, int side, struct rb_node *child)
{
	parent->child[side] = child;
	if (child)
		child->parent = parent;
}

static void refresh(struct shim_tree tree, struct rb_node *node)
{
	struct shim_interval own = tree.interval(node);

	for (int side = LEFT; side <= RIGHT; side++)
		if (node->child[side])
			own.last = max(own.last, *tree.interval(node->child[side]).subtree_last);
	*own.subtree_last = own.last;
}

static void refresh_upwards(struct shim_tree tree, struct rb_node *node)
{
	for (; node; node = node->parent)
		refresh(tree, node);
}

/* Rotate @node above its parent. */
static void lift(struct shim_tree tree, struct rb_node *node, struct rb_root_cached *root)
{
	struct rb_node *parent = node->parent;
	int side = parent->child[RIGHT] == node;

	*link_to(parent, root) = node;
	node->parent = parent->parent;
	adopt(parent, side, node->child[!side]);
	adopt(node, !side, parent);
	refresh(tree, parent);
}

void shim_tree_insert(struct shim_tree tree, struct rb_node *node, struct rb_root_cached *root)
{
	struct rb_node **link = &root->rb_root.rb_node;
	u32 first = tree.interval(node).first;

	*node = (struct rb_node) { .weight = next_weight() };
	while (*link) {
		node->parent = *link;
		link = &node->parent->child[first >= tree.interval(node->parent).first];
	}
	*link = node;
	while (node->parent && node->weight > node->parent->weight)
		lift(tree, node, root);
	refresh_upwards(tree, node);
}

void shim_tree_remove(struct shim_tree tree, struct rb_node *node, struct rb_root_cached *root)
{
	struct rb_node **child = node->child, *heir;

	while (child[LEFT] && child[RIGHT])
		lift(tree, child[child[RIGHT]->weight > child[LEFT]->weight], root);
	heir = child[LEFT] ?: child[RIGHT];
	*link_to(node, root) = heir;
	if (heir)
		heir->parent = node->parent;
	refresh_upwards(tree, node->parent);
}

void rb_replace_node_cached(struct rb_node *old, struct rb_node *heir, struct rb_root_cached *root)
{
	*link_to(old, root) = heir;
	*heir = *old;
	adopt(heir, LEFT, old->child[LEFT]);
	adopt(heir, RIGHT, old->child[RIGHT]);
}

/* The first overlap among @node and its right subtree. */
static struct rb_node *first_from(struct shim_tree tree, struct rb_node *node, u32 first, u32 last)
{
	struct shim_interval own = tree.interval(node);

	if (own.first > last)
		return NULL;
	return own.last >= first ? node : shim_tree_first(tree, node->child[RIGHT], first, last);
}

struct rb_node *shim_tree_first(struct shim_tree tree, struct rb_node *node, u32 first, u32 last)
{
	if (!node || *tree.interval(node).subtree_last < first)
		return NULL;
	return shim_tree_first(tree, node->child[LEFT], first, last) ?:
	       first_from(tree, node, first, last);
}

struct rb_node *shim_tree_next(struct shim_tree tree, struct rb_node *node, u32 first, u32 last)
{
	struct rb_node *found = shim_tree_first(tree, node->child[RIGHT], first, last);

	for (; !found && node->parent; node = node->parent)
		if (node == node->parent->child[LEFT])
			found = first_from(tree, node->parent, first, last);
	return found;
}
