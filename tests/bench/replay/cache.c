// SPDX-License-Identifier: GPL-2.0
/*
 * Which pages the direct engine keeps. It knows the disclosed uses as far ahead as 4% of its
 * memory allows, and gives up the page whose next use is furthest off. Pages with no known
 * use go before those: first the disclosed ones, latest first, which suits a loop, and then
 * the others by LRU.
 */
#include <sys/param.h>

#include "cache.h"
#include "replay.h"

static struct use {
	uint32_t page;
	uint32_t next;		/* of the same page */
} *uses;			/* a ring */
static uint32_t horizon, oldest_use = 1, newest_use;

/* A bit for each use in the ring that is the next one of a cached page. */
static uint64_t *awaited;
static uint32_t furthest;	/* no bit is set beyond it */

/* The first is the head of the list of those without a use, and "after" it goes first. */
static struct page *pages;
static uint32_t *buckets, nr_buckets, nr_pages = 1, spare_pages, nr_uncached;
static uint32_t nr_frames, frames_given;

void cache_start(uint32_t frames, uint32_t longest_read)
{
	nr_frames = frames;
	horizon = roundup(8 * frames, 64);
	nr_buckets = 2 * frames + 1;
	uses = allocate(horizon * sizeof(*uses));
	awaited = allocate(horizon / NBBY);
	pages = allocate((3 * frames + longest_read + 1) * sizeof(*pages));
	buckets = allocate(nr_buckets * sizeof(*buckets));
}

static uint32_t *bucket(uint32_t file, uint32_t index)
{
	return &buckets[(file * 0x9e3779b1u + index) % nr_buckets];
}

static struct page *find_or_add(uint32_t file, uint32_t index)
{
	uint32_t *head = bucket(file, index), at;

	for (at = *head; at; at = pages[at].same_hash)
		if (pages[at].index == index && pages[at].file == file)
			return &pages[at];
	at = spare_pages ?: nr_pages++;
	spare_pages = pages[at].same_hash;
	pages[at] = (struct page){ .file = file, .index = index, .same_hash = *head };
	*head = at;
	nr_uncached++;
	return &pages[at];
}

static void forget(struct page *page)
{
	uint32_t *link = bucket(page->file, page->index);

	while (&pages[*link] != page)
		link = &pages[*link].same_hash;
	*link = page->same_hash;
	page->same_hash = spare_pages;
	spare_pages = page - pages;
	nr_uncached--;
}

static uint64_t *word_of(uint32_t use)
{
	return &awaited[use % horizon / 64];
}

/* Makes a cached page a possible victim. Without a use, it goes after the page `before`. */
static void offer(struct page *page, uint32_t before)
{
	if (page->next_use) {
		*word_of(page->next_use) |= 1ULL << page->next_use % 64;
		furthest = MAX(furthest, page->next_use);
		return;
	}
	page->before = before;
	page->after = pages[before].after;
	pages[page->after].before = page - pages;
	pages[before].after = page - pages;
}

static void withdraw(struct page *page)
{
	if (page->next_use) {
		*word_of(page->next_use) &= ~(1ULL << page->next_use % 64);
		return;
	}
	pages[page->before].after = page->after;
	pages[page->after].before = page->before;
}

/* The ring's ends must not share a word of bits. */
bool cache_can_expect(uint32_t count)
{
	return newest_use + count - oldest_use < horizon - 64 &&
	       nr_uncached + count <= 2 * nr_frames;
}

/* Notes a disclosed use, and returns its number. */
uint32_t cache_expect(uint32_t file, uint32_t index)
{
	struct page *page = find_or_add(file, index);
	uint32_t use = ++newest_use;

	uses[use % horizon] = (struct use){ .page = page - pages };
	if (page->next_use) {
		uses[page->last_use % horizon].next = use;
	} else if (page->frame) {
		withdraw(page);
		page->next_use = use;
		offer(page, 0);
	} else {
		page->next_use = use;
	}
	page->last_use = use;
	return use;
}

struct page *cache_page_of(uint32_t use)
{
	return &pages[uses[use % horizon].page];
}

static struct page *choose_victim(uint32_t safe_use)
{
	if (pages[0].after)
		return &pages[pages[0].after];
	while (furthest > safe_use && !*word_of(furthest))
		furthest = MAX(furthest / 64 * 64, 1) - 1;
	if (furthest <= safe_use)
		return NULL;
	furthest = furthest / 64 * 64 + 63 - __builtin_clzll(*word_of(furthest));
	return furthest > safe_use ? cache_page_of(furthest) : NULL;
}

/* Leaves the page held. Fails if each cached page is needed by safe_use. */
bool cache_give_frame(struct page *page, uint32_t safe_use)
{
	struct page *victim;

	if (frames_given < nr_frames) {
		page->frame = ++frames_given;
		nr_uncached--;
		return true;
	}
	victim = choose_victim(safe_use);
	if (!victim)
		return false;
	withdraw(victim);
	page->frame = victim->frame;
	victim->frame = 0;
	if (!victim->next_use)
		forget(victim);
	return true;
}

/* The frames are offered so that the next read gets them in order, and so in one piece. */
void cache_consume(uint32_t first_use, uint32_t count)
{
	for (uint32_t use = first_use + count - 1; use >= first_use; use--) {
		struct page *page = cache_page_of(use);

		withdraw(page);
		page->next_use = uses[use % horizon].next;
		offer(page, 0);
	}
	oldest_use = first_use + count;
}

/* For a read that was not disclosed. The page is no victim until it is released. */
struct page *cache_hold(uint32_t file, uint32_t index)
{
	struct page *page = find_or_add(file, index);

	if (page->frame)
		withdraw(page);
	return page;
}

void cache_release(struct page *page)
{
	offer(page, pages[0].before);
}
