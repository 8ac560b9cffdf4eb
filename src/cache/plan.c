// SPDX-License-Identifier: GPL-2.0
/* Taking the core's plan over. Workers carry it out, once the pool's lock has been let go. */
#include "cache.h"

static void take_name(struct tip_kname *kname, unsigned int deeds)
{
	if (deeds & TIP_CLOSE_NAME)
		tip_lookup_close(kname);
	if (deeds & TIP_LOOK_UP_NAME && !tip_lookup_start(kname))
		tip_name_postponed(&kname->name);
	if (deeds & TIP_FREE_NAME)
		tip_kname_free(kname);
}

/* Under the pool's lock. @read is the one that has led to the plan, or NULL. */
void tip_take_plan(struct tip_kpool *kpool, const struct tip_read *read)
{
	struct tip_plan *plan = &kpool->pool.plan;
	struct tip_file *file;
	struct tip_name *name;
	unsigned int deeds;
	u32 i;

	if (tip_plan_is_empty(plan))
		return;
	for (i = 0; i < plan->nr_victims; i++)
		tip_victims_add(kpool, &plan->victims[i]);
	for (i = 0; i < plan->nr_fetches; i++)
		tip_fetch_add(&plan->fetches[i], read);
	tip_plan_taken(plan);
	while ((name = tip_plan_next_name(plan, &deeds)))
		take_name(to_kname(name), deeds);
	while ((file = tip_plan_next_file(plan)))
		tip_kfile_free(to_kfile(file));
}
