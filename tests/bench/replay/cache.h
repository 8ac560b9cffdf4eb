/* SPDX-License-Identifier: GPL-2.0 */
/* The direct engine's cache. Uses are numbered from 1, in the order of their disclosure. */
#ifndef BENCH_CACHE_H
#define BENCH_CACHE_H

#include <stdbool.h>
#include <stdint.h>

/* A page that is cached or will be used. The links are indexes, and 0 is none. */
struct page {
	uint32_t file, index;
	uint32_t frame;			/* counted from 1 */
	uint32_t next_use, last_use;
	uint32_t same_hash;
	uint32_t before, after;		/* among the cached pages that have no use */
};

void cache_start(uint32_t frames, uint32_t longest_read);
bool cache_can_expect(uint32_t uses);
uint32_t cache_expect(uint32_t file, uint32_t index);
struct page *cache_page_of(uint32_t use);
bool cache_give_frame(struct page *page, uint32_t safe_use);
void cache_consume(uint32_t first_use, uint32_t count);
struct page *cache_hold(uint32_t file, uint32_t index);
void cache_release(struct page *page);

#endif
