// SPDX-License-Identifier: GPL-2.0
/*
 * Who owns each buffer, and which one an owner gives up when it is asked for
 * another (ACFS). The buffer that it keeps takes the victim's place, so a good
 * choice is not punished by being asked again at once.
 */
#include "owners.h"

static u32 hash_of(const struct tip_node *node)
{
	const struct tip_buf *buf = container_of(node, struct tip_ownership, node)->buf;

	return tip_block_hash(buf->file, buf->index);
}

void tip_owners_init(struct tip_owners *owners)
{
	owners->ownerships.hash = hash_of;
	INIT_LIST_HEAD(&owners->by_use);
	tip_placeholders_init(owners);
}

void tip_owners_destroy(struct tip_owners *owners)
{
	tip_table_destroy(&owners->ownerships);
	tip_table_destroy(&owners->placeholders);
}

size_t tip_owners_bytes(const struct tip_owners *owners)
{
	return owners->ownerships.count * sizeof(struct tip_ownership) +
	       tip_table_buckets(&owners->ownerships) * sizeof(struct tip_node *) +
	       tip_placeholders_bytes(owners);
}

struct tip_ownership *tip_ownership_of(const struct tip_pool *pool, const struct tip_buf *buf)
{
	u32 hash = tip_block_hash(buf->file, buf->index);
	struct tip_node *node;

	tip_table_for_each_possible(&pool->owners.ownerships, node, hash)
		if (container_of(node, struct tip_ownership, node)->buf == buf)
			return container_of(node, struct tip_ownership, node);
	return NULL;
}

/* NULL without memory. */
struct tip_owner *tip_owner_of(struct tip_stream *stream)
{
	struct tip_owner *owner = stream->owner;
	int level;

	if (owner)
		return owner;
	owner = tip_host_alloc(stream->pool, sizeof(*owner));
	if (!owner)
		return NULL;
	owner->stream = stream;
	INIT_LIST_HEAD(&owner->ownerships);
	for (level = 0; level < TIP_PRIORITIES; level++)
		INIT_LIST_HEAD(&owner->levels[level]);
	stream->owner = owner;
	return owner;
}

static struct tip_ownership *new_ownership(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_table *table = &pool->owners.ownerships;
	struct tip_ownership *ownership;

	if (buf->count > 1 || !tip_table_reserve(pool, table))
		return NULL;
	ownership = tip_host_alloc(pool, sizeof(*ownership));
	if (!ownership)
		return NULL;
	ownership->buf = buf;
	INIT_LIST_HEAD(&ownership->level_link);
	INIT_LIST_HEAD(&ownership->use_link);
	INIT_LIST_HEAD(&ownership->placeholders);
	tip_table_add(table, &ownership->node, hash_of(&ownership->node));
	buf->owned = true;
	return ownership;
}

static void disown(struct tip_ownership *ownership)
{
	if (!ownership->owner)
		return;
	list_del(&ownership->owner_link);
	list_del_init(&ownership->level_link);
	ownership->owner->nr_ownerships--;
	ownership->owner = NULL;
}

void tip_ownership_file_under(struct tip_ownership *ownership, int priority)
{
	list_move_tail(&ownership->level_link, &ownership->owner->levels[priority - TIP_PRIORITY_MIN]);
}

static void set_owner(struct tip_ownership *ownership, struct tip_owner *owner)
{
	if (ownership->owner && ownership->owner != owner) {
		disown(ownership);
		ownership->shared = true;
	} else if (!ownership->owner && owner && !ownership->shared) {
		ownership->owner = owner;
		list_add_tail(&ownership->owner_link, &owner->ownerships);
		owner->nr_ownerships++;
	}
}

/* @stream, which may be NULL, has @read @buf or has fetched it ahead. */
void __tip_owner_use(struct tip_pool *pool, struct tip_buf *buf, struct tip_stream *stream,
		     bool read)
{
	struct tip_owner *owner = NULL;
	struct tip_ownership *ownership;
	struct tip_name *advice;

	if (stream && tip_is_owner(pool, stream))
		owner = tip_owner_of(stream);
	if (!owner && !buf->owned && !pool->allocator->owns_all)
		return;
	tip_placeholder_remove(pool, buf);
	ownership = buf->owned ? tip_ownership_of(pool, buf) : new_ownership(pool, buf);
	if (!ownership)
		return;
	tip_placeholders_drop(pool, ownership);
	list_move_tail(&ownership->use_link, &pool->owners.by_use);
	set_owner(ownership, owner);
	ownership->temporary = false;
	if (!ownership->owner || !read)
		return;
	advice = tip_advised_name(stream, buf->file);
	tip_ownership_file_under(ownership, advice ? advice->priority : 0);
}

void tip_owner_forget(struct tip_pool *pool, struct tip_buf *buf)
{
	struct tip_ownership *ownership = tip_ownership_of(pool, buf);

	disown(ownership);
	tip_placeholders_drop(pool, ownership);
	list_del(&ownership->use_link);
	tip_table_remove(&pool->owners.ownerships, &ownership->node, hash_of(&ownership->node));
	tip_host_free(ownership);
}

void tip_owner_leave(struct tip_stream *stream)
{
	struct tip_owner *owner = stream->owner;

	if (!owner)
		return;
	while (!list_empty(&owner->ownerships)) {
		disown(list_first_entry(&owner->ownerships, struct tip_ownership, owner_link));
		cond_resched();
	}
	tip_host_free(owner);
	stream->owner = NULL;
}

/* Offer @buf for what its best hint is worth, or for @floor. */
void tip_offer_at_hint_value(struct tip_offer *offer, struct tip_buf *buf, u64 floor)
{
	u32 end = tip_buf_end(buf);

	offer->buf = buf;
	offer->block = buf->index;
	offer->step = tip_best_claim(buf, NULL, &offer->value, &end);
	offer->value = max(offer->value, floor);
}

/* Hints rule the near future: a block that one claims leaves its level until it is read. */
static bool ruled_by_hint(struct tip_ownership *ownership)
{
	struct tip_buf *buf = ownership->buf;
	u32 end = tip_buf_end(buf);
	struct tip_step *step;
	u64 value;

	step = tip_best_claim(buf, NULL, &value, &end);
	if (!step || !tip_stream_track(step, buf))
		return false;
	list_del_init(&ownership->level_link);
	return true;
}

/* @unclaimed, if any, has been found to be worth no more to a hint, and must stay put. */
static struct tip_buf *choose_in_level(struct list_head *level, bool mru,
				       const struct tip_buf *unclaimed)
{
	struct list_head *link, *next;

	for (link = mru ? level->prev : level->next; link != level; link = next) {
		struct tip_ownership *ownership = list_entry(link, struct tip_ownership, level_link);
		struct tip_buf *buf = ownership->buf;
		u32 tracker = buf->tracker;

		next = mru ? link->prev : link->next;
		if (buf == unclaimed ||
		    (tracker != TIP_BY_READER && !ruled_by_hint(ownership) && tracker == TIP_BY_QUEUE))
			return buf;
	}
	return NULL;
}

static struct tip_buf *choose_by_advice(struct tip_owner *owner, const struct tip_buf *unclaimed)
{
	struct tip_buf *buf = NULL;
	int level;

	for (level = 0; level < TIP_PRIORITIES && !buf; level++)
		buf = choose_in_level(&owner->levels[level],
				      owner->stream->mru_levels & (1U << level), unclaimed);
	return buf;
}

static struct tip_buf *choose_by_hints(struct tip_pool *pool, struct tip_owner *owner)
{
	struct tip_buf *buf = owner->stream->heap_size ? owner->stream->heap[0] : NULL;

	return buf && buf->owned && tip_ownership_of(pool, buf)->owner == owner ? buf : NULL;
}

/* Let the owner of the buffer on offer put up another of its own instead. */
void tip_owner_substitute(struct tip_pool *pool, struct tip_offer *offer, bool hinted_too)
{
	struct tip_buf *asked = offer->buf, *given;
	struct tip_ownership *ownership = tip_ownership_of(pool, asked);

	/* Advice does not cover a wrong guess, or a block whose hint has gone. */
	if (!ownership->owner || (!offer->step && list_empty(&ownership->level_link)))
		return;
	given = choose_by_advice(ownership->owner, offer->step ? NULL : asked);
	if (!given && hinted_too)
		given = choose_by_hints(pool, ownership->owner);
	if (!given || given == asked)
		return;
	offer->spared = asked;
	offer->buf = given;
	offer->block = given->index;
	if (hinted_too)
		tip_offer_at_hint_value(offer, given, TIP_FLOOR_LARGE);
}

/* A substitute is about to be evicted. */
void tip_owner_commit(struct tip_pool *pool, const struct tip_offer *offer)
{
	if (!pool->owners.no_swapping)
		pool->allocator->exchange(pool, offer->spared, offer->buf);
	if (!pool->owners.no_placeholders)
		tip_placeholder_add(pool, tip_ownership_of(pool, offer->buf),
				    tip_ownership_of(pool, offer->spared));
}
