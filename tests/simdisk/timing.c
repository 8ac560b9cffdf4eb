// SPDX-License-Identifier: GPL-2.0
/* When a request ends. Service is first come, first served, so that is known on arrival. */
#include "simdisk.h"

void sim_timing_reset(struct simdisk *sim)
{
	memset(&sim->mechanics, 0, sizeof(sim->mechanics));
	memset(&sim->clock, 0, sizeof(sim->clock));
	sim->clock.epoch = ktime_get_ns();
}

static u64 bytes_moved(struct request *rq)
{
	return req_op(rq) == REQ_OP_READ || req_op(rq) == REQ_OP_WRITE ? blk_rq_bytes(rq) : 0;
}

static u64 serve_mechanically(struct simdisk *sim, struct request *rq, u64 now, u64 overhead)
{
	u64 pos = (u64)blk_rq_pos(rq) << SECTOR_SHIFT, len = bytes_moved(rq);

	now = max(now, sim->clock.busy_until) + overhead;
	if (!len)
		return now;
	if (req_op(rq) == REQ_OP_READ)
		return sim_mechanics_read(sim, now, pos, len);
	return sim_mechanics_write(sim, now, pos, len);
}

/* Requests end in the order they came, so the slots come free in turn. */
static u64 serve_in_slot(struct simdisk *sim, struct request *rq, u64 now, u64 latency)
{
	struct sim_clock *clock = &sim->clock;
	u64 *free_at = &clock->slot_free_at[clock->next_slot];

	if (++clock->next_slot >= sim->params.slots)
		clock->next_slot = 0;
	now = max(now, *free_at);
	clock->bus_free_at = max(now, clock->bus_free_at) +
			     sim_transfer_ns(bytes_moved(rq), sim->params.bus_rate);
	*free_at = max(now + latency, clock->bus_free_at);
	return *free_at;
}

/* On the clock of ktime_get_ns(); 0 means at once. */
u64 sim_completion_time(struct simdisk *sim, struct request *rq)
{
	u64 delay = sim->controls.delay_us * NSEC_PER_USEC;
	struct sim_clock *clock = &sim->clock;
	u64 now, done;

	if (!sim->controls.timing)
		return delay ? ktime_get_ns() + delay : 0;
	now = ktime_get_ns() - clock->epoch;
	if (sim->params.rotation_ns)
		done = serve_mechanically(sim, rq, now, sim->params.overhead_ns + delay);
	else
		done = serve_in_slot(sim, rq, now, sim->params.overhead_ns + delay);
	if (done > clock->busy_until) {
		sim->counters.busy_ns += done - max(now, clock->busy_until);
		clock->busy_until = done;
	}
	return clock->epoch + done;
}
