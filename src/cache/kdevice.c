// SPDX-License-Identifier: GPL-2.0
/* What is known of each file system's device, and who else is waiting on it. */
#include <linux/backing-dev.h>
#include <linux/blkdev.h>
#include <linux/hash.h>
#include <linux/slab.h>

#include "cache.h"
#include "stripe.h"

#define MAX_DEVICES		64
#define MIN_REQUEST		8UL
#define MAX_REQUEST		256UL
#define LOAD_QUERY_NS		(10 * NSEC_PER_MSEC)
#define DEMAND_BITS		6
#define DEMAND_JIFFIES		HZ

/* The last two readers that missed on a device. A collision only makes us more polite. */
static struct demand {
	unsigned long when;
	u32 reader;
} demands[1 << DEMAND_BITS][2];

/* @reader is a stream's id, or 0 for anybody else. */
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

bool tip_others_wait_on(dev_t dev, u32 reader)
{
	struct demand *last = demands[hash_32(dev, DEMAND_BITS)];

	if (READ_ONCE(last->reader) == reader)
		last++;
	return jiffies - READ_ONCE(last->when) < DEMAND_JIFFIES;
}

/* Past the limit, further file systems share the measurements of the last. */
static struct tip_kdevice *find_or_add(struct tip_kpool *kpool, dev_t dev, u64 bdi_id, bool *added)
{
	struct tip_kdevice *kdevice;
	int count = 0;

	*added = false;
	list_for_each_entry(kdevice, &kpool->kdevices, link)
		if ((kdevice->dev == dev && kdevice->bdi_id == bdi_id) || ++count == MAX_DEVICES)
			return kdevice;
	kdevice = tip_alloc(kpool, sizeof(*kdevice));
	if (!kdevice)
		return NULL;
	kdevice->dev = dev;
	kdevice->bdi_id = bdi_id;
	list_add_tail(&kdevice->link, &kpool->kdevices);
	*added = true;
	return kdevice;
}

struct tip_kdevice *tip_kdevice_get(struct tip_kpool *kpool, struct super_block *sb)
{
	struct block_device *bdev = sb->s_bdev;
	struct tip_kdevice *kdevice;
	bool added;

	kdevice = find_or_add(kpool, sb->s_dev, sb->s_bdi->id, &added);
	if (!added)
		return kdevice;
	tip_device_init(&kdevice->device, bdev && tip_bdev_rotates(bdev),
			clamp(sb->s_bdi->io_pages, MIN_REQUEST, MAX_REQUEST),
			bdev ? bdev_io_opt(bdev) >> PAGE_SHIFT : 0);
	kdevice->synchronous = tip_reads_synchronously(sb);
	/* The first prefetches come before any read, and must know of tipstripe. */
	tip_kdevice_update(kdevice, ktime_get_ns());
	return kdevice;
}

struct tip_kdevice *tip_kdevice_get_twin(struct tip_kpool *kpool, const struct tip_kdevice *other)
{
	struct tip_kdevice *kdevice;
	bool added;

	kdevice = find_or_add(kpool, other->dev, other->bdi_id, &added);
	if (added) {
		kdevice->device = other->device;
		kdevice->striped = other->striped;
		kdevice->synchronous = other->synchronous;
	}
	return kdevice;
}

static u64 take(atomic64_t *sample)
{
	return atomic64_read(sample) ? atomic64_xchg(sample, 0) : 0;
}

/* Under the pool's lock: tell the model what has been measured since. */
void tip_kdevice_update(struct tip_kdevice *kdevice, u64 now)
{
	struct tip_device *device = &kdevice->device;
	struct tip_stripe_load load;
	u64 ns;

	ns = take(&kdevice->disk_sample);
	if (ns && !kdevice->striped)
		tip_device_sample_disk(device, ns);
	ns = take(&kdevice->hit_sample);
	if (ns)
		tip_sample(&device->times.hit, ns);
	ns = take(&kdevice->driver_sample);
	if (ns)
		tip_sample(&device->times.driver, ns);

	if (now < kdevice->next_load_query)
		return;
	kdevice->next_load_query = now + LOAD_QUERY_NS;
	kdevice->striped = tip_stripe_get_load(kdevice->dev, &load);
	/* The target sees the service itself, without the queueing. */
	if (kdevice->striped && load.service_ns)
		tip_device_sample_disk(device, load.service_ns);
	device->has_idle_member = kdevice->striped && load.idle_members;
	device->worst_wait = kdevice->striped ? load.worst_wait_ns : 0;
}

void tip_kdevices_free(struct tip_kpool *kpool)
{
	struct tip_kdevice *kdevice, *next;

	list_for_each_entry_safe(kdevice, next, &kpool->kdevices, link)
		kfree(kdevice);
}
