/* SPDX-License-Identifier: GPL-2.0 */
/* The sale of a pool's buffers: a bid against the offer that its allocator chooses. */
#ifndef TIP_VALUE_AUCTION_H
#define TIP_VALUE_AUCTION_H

#include "stream.h"

/* Buffers on offer, and what the loss of one would cost. */
struct tip_offer {
	struct tip_buf *buf;
	u32 block;			/* the one that was valued */
	u64 value;
	struct tip_step *step;		/* its next use, if a hint gave the value */
	struct tip_buf *spared;		/* what its owner keeps by giving it up */
};

/* A request for buffers, within one cluster. */
struct tip_bid {
	struct tip_file *file;
	u32 index, count;
	/* NULL for a demand miss, which is never refused. */
	bool (*outbids)(const struct tip_bid *bid, const struct tip_offer *offer);
	struct tip_step *step;		/* for a hint */
	u64 distance;			/* of @index */
	u64 start_distance;		/* of the request that it begins or joins */
	u64 value;			/* for a guess */
	u32 reader;			/* for a guess: the block that its reader is at */
};

struct tip_allocator {
	enum tip_allocator_id id;
	bool owns_all;			/* every buffer has an ownership */
	/* The caller would take up to @wanted of the blocks on offer. */
	bool (*offer)(struct tip_pool *pool, u32 wanted, struct tip_offer *offer);
	/* Give @spared the place that @victim had. */
	void (*exchange)(struct tip_pool *pool, struct tip_buf *spared, struct tip_buf *victim);
};

extern const struct tip_allocator tip_cost_benefit, tip_lru_sp;

u32 tip_buy(struct tip_pool *pool, const struct tip_bid *bid);

/* substitutes.c */
void tip_offer_at_hint_value(struct tip_offer *offer, struct tip_buf *buf, u64 floor);
void tip_owner_substitute(struct tip_pool *pool, struct tip_offer *offer, bool hinted_too);
void tip_owner_commit(struct tip_pool *pool, const struct tip_offer *offer);

static inline bool tip_is_owner(const struct tip_pool *pool, const struct tip_stream *stream)
{
	return pool->allocator->owns_all || (stream && stream->advised);
}

static inline void tip_owner_use(struct tip_pool *pool, struct tip_buf *buf,
				 struct tip_stream *stream, bool read)
{
	if (buf->owned || tip_is_owner(pool, stream))
		__tip_owner_use(pool, buf, stream, read);
}

/* How many of the blocks from @first to @end may share an entry that @stream makes. */
static inline u32 tip_entry_length(const struct tip_pool *pool, const struct tip_stream *stream,
				   u32 first, u32 end)
{
	return tip_is_owner(pool, stream) ? 1 : min(end, tip_cluster_end(first)) - first;
}

#endif
