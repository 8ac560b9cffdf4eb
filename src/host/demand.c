// SPDX-License-Identifier: GPL-2.0
/* Who else is waiting on a device. */
#include <linux/hash.h>

#include "kdevice.h"

/* Slots for more devices than most machines read from at once. */
#define DEMAND_BITS		6
/* A neighbour that misses once a second still counts. */
#define DEMAND_JIFFIES		HZ

/* The last two readers that missed on a device. A collision only makes us more polite. */
static struct demand {
	unsigned long when;
	u32 reader;
} demands[1 << DEMAND_BITS][2];

/**
 * tip_note_demand() - note a miss on a device
 * @dev: the device
 * @reader: a stream's id, or 0 for anybody else
 */
void tip_note_demand(dev_t dev, u32 reader)
{
	struct demand *last = demands[hash_32(dev, DEMAND_BITS)];
	unsigned long now = jiffies;

	if (READ_ONCE(last[0].reader) != reader) {
		WRITE_ONCE(last[1].reader, READ_ONCE(last[0].reader));
		WRITE_ONCE(last[1].when, READ_ONCE(last[0].when));
		WRITE_ONCE(last[0].reader, reader);
	}
	if (READ_ONCE(last[0].when) != now)
		WRITE_ONCE(last[0].when, now);
}

/**
 * tip_others_wait_on() - ask whether anybody else has missed on a device of late
 * @dev: the device
 * @reader: a stream's id
 *
 * Return: true if so.
 */
bool tip_others_wait_on(dev_t dev, u32 reader)
{
	struct demand *last = demands[hash_32(dev, DEMAND_BITS)];

	if (READ_ONCE(last->reader) == reader)
		last++;
	return jiffies - READ_ONCE(last->when) < DEMAND_JIFFIES;
}
