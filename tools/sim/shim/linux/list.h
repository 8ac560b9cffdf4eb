/* SPDX-License-Identifier: GPL-2.0 */
/* Linked lists. They trap on broken links, as under CONFIG_DEBUG_LIST. */
#ifndef SHIM_LIST_H
#define SHIM_LIST_H

#include <linux/types.h>

struct list_head {
	struct list_head *next, *prev;
};

#define LIST_HEAD(name) struct list_head name = { &(name), &(name) }

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	*head = (struct list_head) { head, head };
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline bool list_is_last(const struct list_head *link, const struct list_head *head)
{
	return link->next == head;
}

static inline void shim_join(struct list_head *before, struct list_head *after)
{
	before->next = after;
	after->prev = before;
}

static inline void shim_check_links(const struct list_head *link)
{
	if (link->next->prev != link || link->prev->next != link)
		__builtin_trap();
}

static inline void list_add(struct list_head *link, struct list_head *head)
{
	shim_check_links(head);
	shim_join(link, head->next);
	shim_join(head, link);
}

static inline void list_add_tail(struct list_head *link, struct list_head *head)
{
	list_add(link, head->prev);
}

static inline void list_del(struct list_head *link)
{
	shim_check_links(link);
	shim_join(link->prev, link->next);
	*link = (struct list_head) {};
}

static inline void list_del_init(struct list_head *link)
{
	list_del(link);
	INIT_LIST_HEAD(link);
}

static inline void list_move(struct list_head *link, struct list_head *head)
{
	list_del(link);
	list_add(link, head);
}

static inline void list_move_tail(struct list_head *link, struct list_head *head)
{
	list_del(link);
	list_add_tail(link, head);
}

static inline void list_rotate_to_front(struct list_head *link, struct list_head *head)
{
	list_move_tail(head, link);
}

static inline void list_swap(struct list_head *a, struct list_head *b)
{
	struct list_head mark;

	list_add(&mark, a);
	list_move(a, b);
	list_move(b, &mark);
	list_del(&mark);
}

static inline void list_splice_tail_init(struct list_head *from, struct list_head *to)
{
	if (list_empty(from))
		return;
	shim_join(to->prev, from->next);
	shim_join(from->prev, to);
	INIT_LIST_HEAD(from);
}

#define list_entry(link, type, member)		container_of(link, type, member)
#define list_first_entry(head, type, member)	list_entry((head)->next, type, member)
#define list_last_entry(head, type, member)	list_entry((head)->prev, type, member)
#define list_next_entry(at, member)		list_entry((at)->member.next, typeof(*(at)), member)
#define list_first_entry_or_null(head, type, member) \
	(list_empty(head) ? NULL : list_first_entry(head, type, member))

/* These make no pointer to an entry around the head, so @at ends as NULL. */
#define shim_entry(link, end, at, member) \
	((link) == (end) ? NULL : container_of(link, typeof(*(at)), member))

#define list_for_each_entry(at, head, member) \
	for (at = shim_entry((head)->next, head, at, member); at; \
	     at = shim_entry(at->member.next, head, at, member))


#define list_for_each_entry_safe(at, after, head, member) \
	for (at = shim_entry((head)->next, head, at, member); \
	     at && (after = shim_entry(at->member.next, head, at, member), true); at = after)

struct hlist_node {
	struct hlist_node *next, **pprev;
};

struct hlist_head {
	struct hlist_node *first;
};

static inline bool hlist_empty(const struct hlist_head *head)
{
	return !head->first;
}

static inline void hlist_add_head(struct hlist_node *node, struct hlist_head *head)
{
	*node = (struct hlist_node) { head->first, &head->first };
	if (node->next)
		node->next->pprev = &node->next;
	head->first = node;
}

static inline void hlist_del(struct hlist_node *node)
{
	*node->pprev = node->next;
	if (node->next)
		node->next->pprev = node->pprev;
	*node = (struct hlist_node) {};
}

#define hlist_for_each_entry_from(at, member) \
	for (; at; at = shim_entry(at->member.next, NULL, at, member))

#define hlist_for_each_entry(at, head, member) \
	for (at = shim_entry((head)->first, NULL, at, member); at; \
	     at = shim_entry(at->member.next, NULL, at, member))

#endif
