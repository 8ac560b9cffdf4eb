/* SPDX-License-Identifier: GPL-2.0 */
/* Two-level replacement: the allocator picks whose buffer goes, and its owner picks which. */
#ifndef TIP_VALUE_OWNERS_H
#define TIP_VALUE_OWNERS_H

#include "core/books/books.h"
#include "core/core.h"

#define TIP_PRIORITIES		(TIP_PRIORITY_MAX - TIP_PRIORITY_MIN + 1)

/* One for each pool. Its lock guards all three of these. */
struct tip_owners {
	struct tip_table ownerships;
	struct tip_table placeholders;
	struct list_head by_use;		/* LRU-SP's list, oldest first */
	struct list_head placeholders_by_age;
	/* For tests, which show what each of the two is for. */
	bool no_swapping;
	bool no_placeholders;
};

/* A stream that has given advice, or any stream under LRU-SP. */
struct tip_owner {
	struct tip_stream *stream;
	struct list_head ownerships;
	struct list_head levels[TIP_PRIORITIES];	/* least recently used first */
	u32 nr_ownerships;
};

/* Who has a buffer. Kept apart from it, since most pools need none. */
struct tip_ownership {
	struct tip_node node;
	struct tip_buf *buf;
	struct tip_owner *owner;	/* NULL if shared, or if its stream has gone */
	struct list_head owner_link;
	struct list_head level_link;	/* empty while it is unread, or a hint rules */
	struct list_head use_link;	/* LRU-SP only */
	struct list_head placeholders;
	bool temporary;			/* its level is not its file's */
	bool shared;			/* read by more than one stream */
};

void tip_owners_init(struct tip_owners *owners);
void tip_owners_destroy(struct tip_owners *owners);
size_t tip_owners_bytes(const struct tip_owners *owners);
struct tip_ownership *tip_ownership_of(const struct tip_pool *pool, const struct tip_buf *buf);
struct tip_owner *tip_owner_of(struct tip_stream *stream);
void tip_ownership_file_under(struct tip_ownership *ownership, int priority);
void __tip_owner_use(struct tip_pool *pool, struct tip_buf *buf, struct tip_stream *stream,
		     bool read);
void tip_owner_forget(struct tip_pool *pool, struct tip_buf *buf);
void tip_owner_leave(struct tip_stream *stream);

/* placeholders.c */
void tip_placeholders_init(struct tip_owners *owners);
void tip_placeholder_add(struct tip_pool *pool, struct tip_ownership *victim,
			 struct tip_ownership *spared);
struct tip_buf *tip_placeholder_kept(struct tip_pool *pool, const struct tip_file *file, u32 index);
void tip_placeholder_remove(struct tip_pool *pool, const struct tip_buf *buf);
void tip_placeholders_drop(struct tip_pool *pool, struct tip_ownership *ownership);
size_t tip_placeholders_bytes(const struct tip_owners *owners);

#endif
