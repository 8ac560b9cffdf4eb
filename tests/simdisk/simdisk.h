/* SPDX-License-Identifier: GPL-2.0 */
/* A disk for tests: real data in memory, and the timing of a real device. */
#ifndef SIMDISK_H
#define SIMDISK_H

#include <linux/blk-mq.h>
#include <linux/math64.h>
#include <linux/xarray.h>

#define SIM_MAX_SEGMENTS	16
#define SIM_MAX_SLOTS		256
#define SIM_LOG_SIZE		200

/* All are u64, so that one table in knobs.c serves them. Rates are in kB/s. */
struct sim_params {
	u64 overhead_ns;
	u64 bus_rate;		/* 0: no limit */
	u64 slots;		/* requests served at once, without mechanics */

	u64 rotation_ns;	/* 0: no mechanics */
	u64 media_rate;
	u64 cylinders;
	u64 cylinder_bytes;
	/* A seek of n cylinders takes a + b sqrt(n) up to e, and c + d n beyond. */
	u64 seek_a_ns, seek_b_ns, seek_c_ns, seek_d_ns, seek_e;
	u64 cache_bytes;
	u64 cache_segments;	/* 0: no read-ahead */
	u64 min_read_ahead;	/* bytes that no other read interrupts */
};

struct sim_profile {
	const char *name;
	bool rotational;
	unsigned int tags;
	struct sim_params params;
};

struct sim_controls {
	u64 timing;
	u64 hang;
	u64 delay_us;
	u64 error_start, error_sectors;
};

struct sim_counters {
	u64 reads, read_bytes, writes, write_bytes;
	u64 flushes, fua_writes, discards, zeroings;
	u64 errors, cache_hits, busy_ns, max_in_flight, last_ioprio;
};

/* The bytes that one cache segment holds. */
struct sim_segment {
	u64 start, end;
	u64 used_at;
};

struct sim_mechanics {
	u64 head;		/* as a byte offset */
	u64 write_end;
	struct sim_segment segments[SIM_MAX_SEGMENTS];
	struct sim_segment *filling;	/* by read-ahead */
	u64 filled_at;		/* when the head passed filling->end */
	u64 fill_least, fill_limit;
};

/* Times count from @epoch, so that a run does not depend on how long the boot took. */
struct sim_clock {
	u64 epoch;
	u64 busy_until;
	u64 bus_free_at;
	u64 slot_free_at[SIM_MAX_SLOTS];
	unsigned int next_slot;
};

struct simdisk {
	struct blk_mq_tag_set tag_set;
	struct gendisk *disk;

	spinlock_t store_lock;	/* keeps a page from being freed while it is copied */
	struct xarray pages;

	spinlock_t lock;	/* for all that follows */
	struct sim_params params;
	struct sim_controls controls;
	struct sim_counters counters;
	struct sim_mechanics mechanics;
	struct sim_clock clock;
	struct list_head hung;
	u64 in_flight;
	struct {
		sector_t sector;
		unsigned int sectors;
	} log[SIM_LOG_SIZE];	/* the first reads that were counted */
};

static inline u64 sim_transfer_ns(u64 bytes, u64 rate)
{
	return rate ? div64_u64(bytes * USEC_PER_SEC, rate) : 0;
}

extern const struct attribute_group *sim_knob_groups[];

const struct sim_profile *sim_find_profile(const char *name);
blk_status_t sim_store_serve(struct simdisk *sim, struct request *rq);
void sim_store_free(struct simdisk *sim);

/* These need sim->lock. */
void sim_release_hung(struct simdisk *sim);
void sim_timing_reset(struct simdisk *sim);
u64 sim_completion_time(struct simdisk *sim, struct request *rq);
u64 sim_mechanics_read(struct simdisk *sim, u64 now, u64 pos, u64 len);
u64 sim_mechanics_write(struct simdisk *sim, u64 now, u64 pos, u64 len);

#endif
