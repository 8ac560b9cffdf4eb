// SPDX-License-Identifier: GPL-2.0
/* Taking a pool's plan over. Victims go at once; fetches wait for the reader's own. */
#include "parts.h"

static void take_name(struct tip_name *name, unsigned int deeds)
{
	if (deeds & TIP_CLOSE_NAME)
		sim_name_close(to_sim_name(name));
	if (deeds & TIP_LOOK_UP_NAME)
		sim_name_look_up(to_sim_name(name));
	if (deeds & TIP_FREE_NAME)
		sim_name_free(to_sim_name(name));
}

void sim_take_plan(struct sim_pool *pool)
{
	struct tip_plan *plan = tip_pool_plan(pool->core);
	struct tip_file *file;
	struct tip_name *name;
	unsigned int deeds;
	u32 i;

	for (i = 0; i < plan->nr_victims; i++)
		sim_evict(&plan->victims[i]);
	for (i = 0; i < plan->nr_fetches; i++)
		sim_queue_fetch(&plan->fetches[i]);
	tip_plan_taken(plan);
	while ((name = tip_plan_next_name(plan, &deeds)))
		take_name(name, deeds);
	while ((file = tip_plan_next_file(plan))) {
		list_del(&to_sim_file(file)->link);
		tip_host_free(to_sim_file(file));
	}
}

void sim_file_put(struct tip_file *file)
{
	struct sim_pool *pool = to_sim_file(file)->pool;

	tip_file_put(tip_pool_plan(pool->core), file);
	sim_take_plan(pool);
}

void sim_name_put(struct tip_name *name)
{
	struct sim_pool *pool = sim_pool_of(to_sim_name(name)->stream);

	tip_name_put(name);
	sim_take_plan(pool);
}
