// SPDX-License-Identifier: GPL-2.0
/*
 * Ghosts: where evicted blocks stood in their queues. They only feed statistics,
 * so a small set-associative table that forgets and rarely errs is enough.
 */
#include "core.h"

#define WAYS		4
#define MIN_SETS	16

struct tip_ghost {
	u32 tag;	/* 0 if free */
	u16 epoch;
	u16 queue;
};

static u32 tag_of(const struct tip_buf *buf)
{
	return (buf->file->id ^ buf->index) ?: 1;
}

static struct tip_ghost *set_of(const struct tip_ghosts *ghosts, const struct tip_buf *buf)
{
	u64 hash = tip_block_hash(buf->file, buf->index);

	return &ghosts->slots[(hash * ghosts->sets >> 32) * WAYS];
}

size_t tip_ghost_bytes(const struct tip_ghosts *ghosts)
{
	return sizeof(struct tip_ghost) * WAYS * ghosts->sets;
}

/* One ghost for each buffer. Resizing forgets them all, so it waits for a big change. */
static void fit_table(struct tip_pool *pool)
{
	u32 sets = max_t(u32, pool->limit / WAYS, MIN_SETS);
	struct tip_ghosts *ghosts = &pool->ghosts;
	struct tip_ghost *slots;

	if (ghosts->sets >= sets / 2 && ghosts->sets <= sets + sets / 2)
		return;
	slots = tip_host_alloc(pool, sizeof(*slots) * WAYS * sets);
	if (!slots)
		return;
	tip_host_free(ghosts->slots);
	ghosts->slots = slots;
	ghosts->sets = sets;
}

void tip_ghost_add(struct tip_pool *pool, const struct tip_buf *buf)
{
	struct tip_ghost *set;
	int way = 0;

	fit_table(pool);
	if (!pool->ghosts.sets)
		return;
	set = set_of(&pool->ghosts, buf);
	while (way < WAYS - 1 && set[way].tag)
		way++;
	for (; way; way--)
		set[way] = set[way - 1];
	set[0] = (struct tip_ghost) { tag_of(buf), buf->epoch, buf->queue };
}

enum tip_queue_id tip_ghost_take(struct tip_pool *pool, const struct tip_buf *buf, u16 *epoch)
{
	struct tip_ghost *set;
	u32 tag = tag_of(buf);
	int way;

	if (!pool->ghosts.sets)
		return TIP_QUEUE_NONE;
	set = set_of(&pool->ghosts, buf);
	for (way = 0; way < WAYS; way++) {
		if (set[way].tag == tag) {
			set[way].tag = 0;
			*epoch = set[way].epoch;
			return set[way].queue;
		}
	}
	return TIP_QUEUE_NONE;
}
