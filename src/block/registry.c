// SPDX-License-Identifier: GPL-2.0
/* The prefetcher's questions, by device number. A device may have several lines in its table. */
#include <linux/rculist.h>

#include "tipstripe.h"

static LIST_HEAD(sets);
static DEFINE_SPINLOCK(sets_lock);

void stripe_register(struct stripe_set *set)
{
	spin_lock(&sets_lock);
	list_add_rcu(&set->link, &sets);
	spin_unlock(&sets_lock);
}

void stripe_unregister(struct stripe_set *set)
{
	spin_lock(&sets_lock);
	list_del_rcu(&set->link);
	spin_unlock(&sets_lock);
	synchronize_rcu();
}

bool stripe_any_registered(void)
{
	return !list_empty(&sets);
}

static bool serves(struct stripe_set *set, dev_t dev)
{
	return set->devt == dev && READ_ONCE(set->live);
}

/* Returns the member's service time, or 0 if it has none yet. */
static u64 add_load(struct tip_stripe_load *load, struct stripe_member *member)
{
	struct stripe_member_report report;

	stripe_member_report(member, &report);
	load->members++;
	load->idle_members += !report.queued && report.in_flight < report.depth;
	load->worst_wait_ns = max(load->worst_wait_ns, report.wait_ns);
	load->service_ns += report.service_ns;
	return report.service_ns;
}

/**
 * tip_stripe_get_load() - ask how busy an array is, without sleeping
 * @dev: the device
 * @load: gets the answer
 *
 * Return: false if @dev is no tipstripe device.
 */
bool tip_stripe_get_load(dev_t dev, struct tip_stripe_load *load)
{
	struct stripe_set *set;
	u32 i, measured = 0;

	memset(load, 0, sizeof(*load));
	rcu_read_lock();
	list_for_each_entry_rcu(set, &sets, link)
		for (i = 0; i < set->count && serves(set, dev); i++)
			measured += add_load(load, &set->members[i]) > 0;
	rcu_read_unlock();
	if (measured)
		load->service_ns = div_u64(load->service_ns, measured);
	return load->members;
}

/**
 * tip_stripe_promote() - say that a reader is about to wait for a folio
 * @dev: of its file system
 * @folio: the folio
 */
void tip_stripe_promote(dev_t dev, struct folio *folio)
{
	struct stripe_set *set;
	u32 i;

	rcu_read_lock();
	list_for_each_entry_rcu(set, &sets, link)
		for (i = 0; i < set->count && serves(set, dev); i++)
			stripe_member_promote(&set->members[i], folio);
	rcu_read_unlock();
}
