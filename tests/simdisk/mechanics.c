// SPDX-License-Identifier: GPL-2.0
/*
 * A mechanical disk, as Shriver, Small and Smith describe one.
 *
 * The data lies on one spiral, so a byte's angle follows from the time that the
 * media would take to reach it from byte 0. After a read the head goes on into a
 * cache segment, until that is full or another stream's request comes. A
 * segment drops what it has sent. Media and bus transfers overlap.
 */
#include "simdisk.h"

static u64 seek_ns(const struct sim_params *p, u64 from, u64 to)
{
	u64 a = div64_u64(from, p->cylinder_bytes), b = div64_u64(to, p->cylinder_bytes);
	u64 distance = min(max(a, b) - min(a, b), p->cylinders);

	if (!distance)
		return 0;
	if (distance > p->seek_e)
		return p->seek_c_ns + p->seek_d_ns * distance;
	return p->seek_a_ns + (p->seek_b_ns * int_sqrt64(distance << 20) >> 10);
}

static u64 media_bytes(const struct sim_params *p, u64 ns)
{
	return mul_u64_u64_div_u64(ns, p->media_rate, USEC_PER_SEC);
}

/* Returns when @pos is under the head. */
static u64 position(struct simdisk *sim, u64 now, u64 pos)
{
	const struct sim_params *p = &sim->params;
	u64 angle, wanted;

	now += seek_ns(p, sim->mechanics.head, pos);
	div64_u64_rem(now, p->rotation_ns, &angle);
	div64_u64_rem(sim_transfer_ns(pos, p->media_rate), p->rotation_ns, &wanted);
	return now + wanted - angle + (wanted < angle ? p->rotation_ns : 0);
}

static void read_ahead_until(struct simdisk *sim, u64 now)
{
	struct sim_mechanics *m = &sim->mechanics;
	struct sim_segment *segment = m->filling;
	u64 bytes;

	if (!segment || now <= m->filled_at)
		return;
	bytes = min(media_bytes(&sim->params, now - m->filled_at), m->fill_limit - segment->end);
	segment->end += bytes;
	m->head = segment->end;
	m->filled_at = now;
	if (segment->end == m->fill_limit)
		m->filling = NULL;
}

/* Returns when the head is free to leave. */
static u64 stop_read_ahead(struct simdisk *sim, u64 now)
{
	struct sim_mechanics *m = &sim->mechanics;

	if (m->filling && m->filling->end < m->fill_least) {
		now = max(now, m->filled_at + sim_transfer_ns(m->fill_least - m->filling->end,
							      sim->params.media_rate));
		m->filling->end = m->fill_least;
		m->head = m->fill_least;
	}
	m->filling = NULL;
	return now;
}

/* Whether read-ahead has passed @pos, or will within a turn. */
static bool streams_to(struct simdisk *sim, u64 pos)
{
	struct sim_segment *segment = sim->mechanics.filling;

	return segment && pos >= segment->start && pos < sim->mechanics.fill_limit &&
	       pos < segment->end + media_bytes(&sim->params, sim->params.rotation_ns);
}

/* The segment of the stream that @pos continues, or else the least recently used, emptied. */
static struct sim_segment *segment_for(struct simdisk *sim, u64 pos)
{
	struct sim_segment *segments = sim->mechanics.segments, *oldest = segments;
	unsigned int i;

	if (streams_to(sim, pos))
		return sim->mechanics.filling;
	for (i = 0; i < sim->params.cache_segments; i++) {
		if (segments[i].start <= pos && pos <= segments[i].end)
			return &segments[i];
		if (segments[i].used_at < oldest->used_at)
			oldest = &segments[i];
	}
	if (sim->mechanics.filling == oldest)
		sim->mechanics.filling = NULL;
	oldest->start = pos;
	oldest->end = pos;
	return oldest;
}

u64 sim_mechanics_read(struct simdisk *sim, u64 now, u64 pos, u64 len)
{
	const struct sim_params *p = &sim->params;
	struct sim_mechanics *m = &sim->mechanics;
	struct sim_segment *segment;
	u64 end = pos + len, done;

	read_ahead_until(sim, now);
	segment = segment_for(sim, pos);
	if (segment->end >= end) {
		if (segment != m->filling)
			now = stop_read_ahead(sim, now);
		sim->counters.cache_hits++;
		done = now + sim_transfer_ns(len, p->bus_rate);
	} else {
		if (segment != m->filling) {
			m->filled_at = position(sim, stop_read_ahead(sim, now), segment->end);
			m->filling = segment;
			/* What the segment holds is sent meanwhile. */
			now = max(now, m->filled_at -
				  min(m->filled_at, sim_transfer_ns(segment->end - pos, p->bus_rate)));
		}
		m->filled_at += sim_transfer_ns(end - segment->end, p->media_rate);
		m->head = end;
		segment->end = end;
		done = max(m->filled_at, now + sim_transfer_ns(len, p->bus_rate));
	}
	segment->start = end;
	segment->used_at = done;
	if (!p->cache_segments) {
		m->filling = NULL;
	} else if (segment == m->filling) {
		m->fill_limit = end + div64_u64(p->cache_bytes, p->cache_segments);
		m->fill_least = min(end + p->min_read_ahead, m->fill_limit);
	}
	m->write_end = 0;
	return done;
}

u64 sim_mechanics_write(struct simdisk *sim, u64 now, u64 pos, u64 len)
{
	const struct sim_params *p = &sim->params;
	struct sim_mechanics *m = &sim->mechanics;

	read_ahead_until(sim, now);
	now = stop_read_ahead(sim, now);
	/* The write cache lets a sequential writer stream. */
	if (!pos || pos != m->write_end)
		now = position(sim, now, pos);
	m->head = pos + len;
	m->write_end = pos + len;
	return now + max(sim_transfer_ns(len, p->media_rate), sim_transfer_ns(len, p->bus_rate));
}
