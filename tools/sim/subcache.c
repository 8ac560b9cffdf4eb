// SPDX-License-Identifier: GPL-2.0
/* One partition of an attribute cache, with the paper's way of counting misses. */
#include "schemes.h"
#include "util.h"

struct line {
	struct tip_node node;
	struct list_head link;
	u64 key;		/* the object, and whether it is an inode */
	u64 index;
	bool dirty;
};

struct subcache {
	struct tip_table lines;
	struct list_head by_use;	/* oldest first */
	struct scheme_counts *counts;
	u64 block, capacity;
};

static u32 hash_line(u64 key, u64 index)
{
	return (key * 0xbf58476d1ce4e5b9ULL + index) * 0x9e3779b97f4a7c15ULL >> 32;
}

static u32 hash_of(const struct tip_node *node)
{
	const struct line *line = container_of(node, struct line, node);

	return hash_line(line->key, line->index);
}

struct subcache *subcache_new(const struct partition *partition, struct scheme_counts *counts)
{
	struct subcache *cache = must(calloc(1, sizeof(*cache)));

	cache->lines.hash = hash_of;
	INIT_LIST_HEAD(&cache->by_use);
	cache->counts = counts;
	cache->block = partition->block;
	cache->capacity = partition->size / partition->block;
	return cache;
}

void subcache_free(struct subcache *cache)
{
	struct line *line, *next;

	list_for_each_entry_safe(line, next, &cache->by_use, link)
		free(line);
	tip_table_destroy(&cache->lines);
	free(cache);
}

static struct line *find(struct subcache *cache, u64 key, u64 index)
{
	struct tip_node *node;

	tip_table_for_each_possible(&cache->lines, node, hash_line(key, index)) {
		struct line *line = container_of(node, struct line, node);

		if (line->key == key && line->index == index)
			return line;
	}
	return NULL;
}

static void expel_oldest(struct subcache *cache)
{
	struct line *line = list_first_entry(&cache->by_use, struct line, link);

	cache->counts->write_expulsions += line->dirty;
	tip_table_remove(&cache->lines, &line->node, hash_of(&line->node));
	list_del(&line->link);
	free(line);
}

static struct line *add(struct subcache *cache, u64 key, u64 index)
{
	struct line *line = must(calloc(1, sizeof(*line)));

	if (cache->lines.count == cache->capacity)
		expel_oldest(cache);
	line->key = key;
	line->index = index;
	tip_table_reserve(NULL, &cache->lines);
	tip_table_add(&cache->lines, &line->node, hash_line(key, index));
	list_add_tail(&line->link, &cache->by_use);
	return line;
}

/* True if a block had to be read. */
static bool serve_blocks(struct subcache *cache, const struct request *request, u64 index, u64 end)
{
	u64 key = 2ULL * request->object + (request->attribute == ATTRIBUTE_INODE);
	bool missed = false;

	for (; index < end; index++) {
		struct line *line = find(cache, key, index);

		if (!line && !request->write) {
			missed = true;
			cache->counts->read_bytes += min(cache->block,
							 request->size - index * cache->block);
		}
		line = line ?: add(cache, key, index);
		line->dirty |= request->write;
		list_move_tail(&line->link, &cache->by_use);
	}
	return missed;
}

/* A read misses once, however many blocks it lacks; one larger than the cache is several. */
void subcache_serve(struct subcache *cache, const struct request *request)
{
	u64 end = DIV_ROUND_UP(request->offset + request->length, cache->block);

	cache->counts->reads += !request->write;
	for (u64 index = request->offset / cache->block; index < end; index += cache->capacity)
		cache->counts->read_misses += serve_blocks(cache, request, index,
							   min(end, index + cache->capacity));
}
