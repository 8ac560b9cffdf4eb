// SPDX-License-Identifier: GPL-2.0
/* The table of ghosts. ghosts.h says what they are for. */
#include "ghosts.h"

/* A set is half a cache line. */
#define WAYS		4
/* Fewer would only be resized at once. */
#define MIN_SETS	16
/* The aligned blocks that one ghost can stand for. Any more could overflow a set. */
#define GROUP		4

struct tip_ghost {
	u32 tag;
	u16 epoch;
	u8 queue;
	u8 blocks;	/* a bit for each of its group; 0 if free */
};

static u32 tag_of(const struct tip_file *file, u32 group)
{
	return file->id ^ group;
}

static struct tip_ghost *set_of(const struct tip_ghosts *ghosts, const struct tip_file *file,
				u32 group)
{
	u64 hash = tip_block_hash(file, group);

	return &ghosts->slots[(hash * ghosts->sets >> 32) * WAYS];
}

/* A bit for each block of @buf, from the start of its first group. */
static u32 blocks_of(const struct tip_buf *buf)
{
	return ((1U << buf->count) - 1) << buf->index % GROUP;
}

/**
 * tip_ghost_bytes() - measure the ghosts
 * @ghosts: a pool's
 *
 * Return: their bytes.
 */
size_t tip_ghost_bytes(const struct tip_ghosts *ghosts)
{
	return sizeof(struct tip_ghost) * WAYS * ghosts->sets;
}

/**
 * tip_ghosts_fit() - size the table
 * @ghosts: a pool's
 * @memory: pays for what is allocated
 * @buffers: the pool's limit
 *
 * One ghost for each buffer. Resizing forgets them all, so it waits for a big change.
 */
void tip_ghosts_fit(struct tip_ghosts *ghosts, struct tip_memory *memory, u32 buffers)
{
	u32 sets = max_t(u32, buffers / WAYS, MIN_SETS);
	struct tip_ghost *slots;

	if (ghosts->sets >= sets / 2 && ghosts->sets <= sets + sets / 2)
		return;
	slots = tip_host_alloc(memory, sizeof(*slots) * WAYS * sets);
	if (!slots)
		return;
	tip_host_free(ghosts->slots);
	ghosts->slots = slots;
	ghosts->sets = sets;
}

/**
 * tip_ghosts_forget() - forget them all, and free the table
 * @ghosts: a pool's
 */
void tip_ghosts_forget(struct tip_ghosts *ghosts)
{
	tip_host_free(ghosts->slots);
	*ghosts = (struct tip_ghosts) {};
}

static void add_to_set(struct tip_ghost *set, struct tip_ghost ghost)
{
	int way = 0;

	if (set->tag == ghost.tag && set->epoch == ghost.epoch && set->queue == ghost.queue) {
		set->blocks |= ghost.blocks;
		return;
	}
	while (way < WAYS - 1 && set[way].blocks)
		way++;
	for (; way; way--)
		set[way] = set[way - 1];
	set[0] = ghost;
}

/**
 * tip_ghost_add() - remember where the blocks of a victim stood
 * @ghosts: a pool's
 * @buf: the entry
 */
void tip_ghost_add(struct tip_ghosts *ghosts, const struct tip_buf *buf)
{
	u32 group = buf->index / GROUP, blocks = blocks_of(buf);

	for (; blocks && ghosts->sets; blocks >>= GROUP, group++)
		add_to_set(set_of(ghosts, buf->file, group), (struct tip_ghost) {
			tag_of(buf->file, group), buf->epoch, buf->queue, blocks % BIT(GROUP)
		});
}

static struct tip_stamp *take_from_set(struct tip_ghost *set, u32 tag, u32 blocks,
				       struct tip_stamp *stamp)
{
	struct tip_ghost *ghost;

	for (ghost = set; ghost < set + WAYS; ghost++) {
		u32 found = ghost->tag == tag ? ghost->blocks & blocks : 0;

		if (!found)
			continue;
		ghost->blocks &= ~found;
		blocks &= ~found;
		*stamp++ = (struct tip_stamp) { ghost->epoch, ghost->queue, hweight32(found) };
	}
	return stamp;
}

/**
 * tip_ghosts_take() - find and forget the ghosts of an entry's blocks
 * @ghosts: a pool's
 * @buf: the entry
 * @stamps: gets where they stood
 *
 * Return: how many @stamps there are: at most one a block.
 */
u32 tip_ghosts_take(struct tip_ghosts *ghosts, const struct tip_buf *buf, struct tip_stamp *stamps)
{
	u32 group = buf->index / GROUP, blocks = blocks_of(buf);
	struct tip_stamp *end = stamps;

	for (; blocks && ghosts->sets; blocks >>= GROUP, group++)
		end = take_from_set(set_of(ghosts, buf->file, group), tag_of(buf->file, group),
				    blocks, end);
	return end - stamps;
}
