/* SPDX-License-Identifier: GPL-2.0 */
/* How large a pool may be. */
#ifndef TIP_ACT_SIZE_H
#define TIP_ACT_SIZE_H

#include <linux/types.h>

struct tip_kpool;

/* What the pool's size is computed from, besides the live counters. Its lock guards it. */
struct tip_sizing {
	u32 limit;			/* these three are results, and also read without it */
	bool under_half_full;
	bool overcommitted;		/* the limit counts on memory that may never be freed */
	unsigned long refreshed;	/* jiffies */
	unsigned long reserve;		/* the machine's, in pages; also read without it */
	long potential;			/* the room for file data if all else stayed */
	long obtainable;		/* the same, without a margin, under memory.max */
	long floor;
	long share;			/* of the machine's cache, even with no page free */
	u64 at_fetched;
	u32 at_resident;
};

void tip_size_update(struct tip_kpool *kpool, bool refresh);
void tip_size_reclaimed(struct tip_kpool *kpool);
bool tip_size_is_short(const struct tip_kpool *kpool);
bool tip_size_can_spare(struct tip_kpool *kpool, u32 blocks);

#endif
