// SPDX-License-Identifier: GPL-2.0
/* A pool takes over from the kernel, and stands back again. core/signs.h has the theory. */
#include <linux/mm.h>

#include "host/peek.h"
#include "kpool.h"

/* More runs than a program's threads read at once. Ending one needlessly costs it one miss. */
#define CHAINS	64

static unsigned long machine_refaults(void)
{
	return global_node_page_state(WORKINGSET_REFAULT_FILE);
}

void tip_standing_init(struct tip_standing *standing)
{
	spin_lock_init(&standing->lock);
	standing->stance = READ_ONCE(tip_may_stand_back) ? TIP_STANDS_BACK : TIP_LEADS;
	standing->machine_refaults = machine_refaults();
}

/**
 * tip_standing_suspects_refaults() - ask whether the machine has had enough of them for a sign
 * @standing: a pool's
 *
 * Only the hooks can tell whose they are, since a folio that is added has replaced its shadow.
 *
 * Return: true if it has, since the pool began.
 */
bool tip_standing_suspects_refaults(const struct tip_standing *standing)
{
	return machine_refaults() - standing->machine_refaults >= TIP_MIN_REFAULTS;
}

static bool bears_out(struct tip_kpool *kpool, struct address_space *mapping,
		      const struct tip_miss *miss, enum tip_sign sign)
{
	if (sign == TIP_NO_SIGN || !tip_can_manage(mapping))
		return false;
	/* Otherwise the evictions are of some earlier time. */
	if (sign == TIP_SIGN_REFAULT)
		return tip_size_is_short(kpool);
	/* Reads that overlap do not each wait a whole fetch, and threads fall into step by chance. */
	if (tip_peek_in_flight(mapping, tip_stride_before(&kpool->standing.signs, miss)))
		return false;
	/* Forward runs that are read in turn miss in step too. */
	return tip_peek_one(mapping, miss->first - 1) != TIP_CACHED;
}

/**
 * tip_standing_see() - show a miss to a pool that stands back, from a hook
 * @kpool: the pool
 * @mapping: a file's
 * @miss: in that
 *
 * No reader waits for another here: a sign that is real shows in later misses too.
 */
void tip_standing_see(struct tip_kpool *kpool, struct address_space *mapping,
		      const struct tip_miss *miss)
{
	struct tip_standing *standing = &kpool->standing;
	enum tip_sign sign;

	if (!spin_trylock(&standing->lock))
		return;
	sign = tip_signs_see(&standing->signs, miss, READ_ONCE(kpool->sizing.limit));
	if (bears_out(kpool, mapping, miss, sign) && tip_stands_back(standing)) {
		atomic_set(&standing->chains, CHAINS);
		standing->sign = sign;
		WRITE_ONCE(standing->stance, TIP_TAKES_OVER);
	}
	spin_unlock(&standing->lock);
}

static noinline void take_over(struct tip_kpool *kpool)
{
	struct tip_standing *standing = &kpool->standing;

	/* The kernel has filled the memory meanwhile. */
	tip_size_update(kpool, true);
	spin_lock(&standing->lock);
	if (standing->stance == TIP_TAKES_OVER)
		tip_trial_begin(kpool->pool, standing->sign);
	WRITE_ONCE(standing->stance, TIP_LEADS);
	spin_unlock(&standing->lock);
}

static noinline void stand_back(struct tip_kpool *kpool)
{
	struct tip_standing *standing = &kpool->standing;

	spin_lock(&standing->lock);
	tip_trial_end(kpool->pool, &standing->signs);
	WRITE_ONCE(standing->stance, TIP_STANDS_BACK);
	spin_unlock(&standing->lock);
	/* Emptying the books takes a while. */
	mod_delayed_work(tip_wq, &kpool->upkeep, 0);
}

/* Under the pool's lock. */
void tip_standing_update(struct tip_kpool *kpool)
{
	enum tip_stance stance = READ_ONCE(kpool->standing.stance);
	bool must_lead = kpool->standing.informed || !READ_ONCE(tip_may_stand_back);

	if (stance == TIP_LEADS) {
		if (!must_lead && tip_trial_is_over(kpool->pool))
			stand_back(kpool);
	} else if (must_lead || stance == TIP_TAKES_OVER) {
		take_over(kpool);
	}
}
