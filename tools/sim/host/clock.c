// SPDX-License-Identifier: GPL-2.0
/* Simulated time, and what is due in it. */
#include "parts.h"

struct sim_event *sim_schedule(struct sim *sim, u64 time, void (*handle)(struct sim_event *event),
			       void *subject)
{
	struct sim_event *event = sim_alloc(sizeof(*event));
	struct list_head *before = sim->events.prev;

	event->time = time;
	event->handle = handle;
	event->subject = subject;
	while (before != &sim->events && list_entry(before, struct sim_event, link)->time > time)
		before = before->prev;
	list_add(&event->link, before);
	return event;
}

static u64 next_time(struct sim *sim)
{
	if (list_empty(&sim->events))
		return U64_MAX;
	return list_first_entry(&sim->events, struct sim_event, link)->time;
}

/* Returns the processor time that the event took. */
static u64 handle_next(struct sim *sim)
{
	struct sim_event *event = list_first_entry(&sim->events, struct sim_event, link);
	u64 start = max(sim->now, event->time);

	sim->now = start;
	list_del(&event->link);
	event->handle(event);
	kvfree(event);
	return sim->now - start;
}

/* The program works, and is interrupted by what falls due. */
void sim_compute(struct sim *sim, u64 ns)
{
	u64 end = sim->now + ns;

	while (next_time(sim) < end)
		end += handle_next(sim);
	sim->now = end;
}

/* The program waits. What the processor does meanwhile is no stall. */
void sim_wait_until(struct sim *sim, u64 time)
{
	u64 start = sim->now, busy = 0;

	while (next_time(sim) <= max(time, start))
		busy += handle_next(sim);
	sim->now = max(sim->now, time);
	sim->totals.stall_ns += sim->now - start - busy;
}

void sim_drain(struct sim *sim)
{
	while (!list_empty(&sim->events))
		handle_next(sim);
}
