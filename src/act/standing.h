/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a pool leads its readers, or stands back and leaves them to the kernel. */
#ifndef TIP_ACT_STANDING_H
#define TIP_ACT_STANDING_H

#include <linux/spinlock.h>

#include "core/signs.h"

struct address_space;
struct tip_kpool;

enum tip_stance {
	TIP_LEADS,
	TIP_STANDS_BACK,
	TIP_TAKES_OVER,		/* it leads, and the core is yet to hear why */
};

/**
 * struct tip_standing - a pool's stance, and the reasons for it
 * @informed: its streams that have had hints, advice or settings; guarded by the pool's lock
 * @chains: how many more of the kernel's runs of readahead may be ended; no lock
 * @machine_refaults: as the pool began; never changes
 * @lock: guards the rest
 * @stance: also read without it
 * @sign: for which it takes over
 * @signs: gathered while it stands back
 */
struct tip_standing {
	u32 informed;
	atomic_t chains;
	unsigned long machine_refaults;
	spinlock_t lock;
	enum tip_stance stance;
	enum tip_sign sign;
	struct tip_signs signs;
};

void tip_standing_init(struct tip_standing *standing);
void tip_standing_see(struct tip_kpool *kpool, struct address_space *mapping,
		      const struct tip_miss *miss);
bool tip_standing_suspects_refaults(const struct tip_standing *standing);
void tip_standing_update(struct tip_kpool *kpool);

static inline bool tip_stands_back(const struct tip_standing *standing)
{
	return READ_ONCE(standing->stance) == TIP_STANDS_BACK;
}

/* Each window of the kernel's starts the next, so a pool that takes over must end them once. */
static inline bool tip_standing_ends_readahead(struct tip_standing *standing)
{
	return atomic_dec_if_positive(&standing->chains) >= 0;
}

#endif
