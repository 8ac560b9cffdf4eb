// SPDX-License-Identifier: GPL-2.0
/* Adding to a pool's plan, and taking from it. */
#include "books.h"

/* Enough for one long read, so most pools allocate once. */
#define FIRST_VICTIMS	64U

/**
 * tip_plan_fetch() - plan a request
 * @plan: which has room for it
 * @fetch: is copied
 */
void tip_plan_fetch(struct tip_plan *plan, const struct tip_fetch *fetch)
{
	plan->fetches[plan->nr_fetches++] = *fetch;
	plan->fetch_blocks += fetch->count;
}

static noinline bool grow_victims(struct tip_books *books)
{
	struct tip_plan *plan = &books->plan;
	u32 capacity = max(2 * plan->victim_capacity, FIRST_VICTIMS);
	struct tip_victim *victims = tip_host_alloc(books->memory, capacity * sizeof(*victims));

	if (!victims)
		return false;
	if (plan->nr_victims)
		memcpy(victims, plan->victims, plan->nr_victims * sizeof(*victims));
	tip_host_free(plan->victims);
	plan->victims = victims;
	plan->victim_capacity = capacity;
	return true;
}

/**
 * tip_plan_evict() - plan an eviction
 * @books: a pool's
 * @victim: is copied
 *
 * Without memory for the note, the blocks are left to the kernel.
 */
void tip_plan_evict(struct tip_books *books, const struct tip_victim *victim)
{
	struct tip_plan *plan = &books->plan;

	if (plan->nr_victims == plan->victim_capacity && !grow_victims(books))
		return;
	plan->victims[plan->nr_victims++] = *victim;
	plan->victim_blocks += victim->count;
}

/**
 * tip_plan_name() - plan a deed for a name
 * @plan: a pool's
 * @name: the name
 * @deed: from &enum tip_name_deeds
 *
 * A name is closed only once it has been opened, so one plan has its deeds in their order.
 */
void tip_plan_name(struct tip_plan *plan, struct tip_name *name, unsigned int deed)
{
	if (!name->deeds) {
		name->next_planned = NULL;
		if (plan->first_name)
			plan->last_name->next_planned = name;
		else
			plan->first_name = name;
		plan->last_name = name;
	}
	name->deeds |= deed;
}

/**
 * tip_plan_next_name() - take a name out of the plan
 * @plan: whose fetches have been taken
 * @deeds: gets what is to be done with it, from &enum tip_name_deeds
 *
 * Return: the name, or NULL if none is left.
 */
struct tip_name *tip_plan_next_name(struct tip_plan *plan, unsigned int *deeds)
{
	struct tip_name *name = plan->first_name;

	if (!name)
		return NULL;
	plan->first_name = name->next_planned;
	*deeds = name->deeds;
	name->deeds = 0;
	return name;
}

/**
 * tip_file_put() - drop a reference to a file
 * @plan: of its pool, which gets the file if that was the last
 * @file: it may be found, and given a reference, until the plan is taken
 */
void tip_file_put(struct tip_plan *plan, struct tip_file *file)
{
	if (--file->refs)
		return;
	tip_host_free(file->runs);
	file->runs = NULL;
	if (file->planned)
		return;
	file->planned = true;
	file->next_planned = plan->files;
	plan->files = file;
}

/**
 * tip_plan_next_file() - take a file that nothing refers to out of the plan
 * @plan: of which all else has been taken
 *
 * Return: a file for the host to free, or NULL if none is left.
 */
struct tip_file *tip_plan_next_file(struct tip_plan *plan)
{
	struct tip_file *file;

	while ((file = plan->files)) {
		plan->files = file->next_planned;
		file->planned = false;
		if (!file->refs)
			break;
	}
	return file;
}
