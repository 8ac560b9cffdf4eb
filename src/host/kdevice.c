// SPDX-License-Identifier: GPL-2.0
/* Finding a file system's device, and passing its samples to the model. */
#include <linux/backing-dev.h>
#include <linux/blkdev.h>

#include "core/access.h"
#include "kdevice.h"
#include "stripe.h"

/* The list is searched for each new file, and a user can mount any number. */
#define MAX_DEVICES		64
/* Blocks. A file system that states no size, or a tiny one, still merges this many. */
#define MIN_REQUEST		8UL
/* A query locks every member, and a disk serves about one request in this time. */
#define LOAD_QUERY_NS		(10 * NSEC_PER_MSEC)

/* Past the limit, further file systems share the measurements of the last. */
static struct tip_kdevice *find_or_add(struct list_head *kdevices, struct tip_memory *memory,
				       dev_t dev, u64 bdi_id, bool *added)
{
	struct tip_kdevice *kdevice;
	int count = 0;

	*added = false;
	list_for_each_entry(kdevice, kdevices, link)
		if ((kdevice->dev == dev && kdevice->bdi_id == bdi_id) || ++count == MAX_DEVICES)
			return kdevice;
	kdevice = tip_host_alloc(memory, sizeof(*kdevice));
	if (!kdevice)
		return NULL;
	kdevice->dev = dev;
	kdevice->bdi_id = bdi_id;
	list_add_tail(&kdevice->link, kdevices);
	*added = true;
	return kdevice;
}

/**
 * tip_kdevice_get() - find or add a file system's device, under the pool's lock
 * @kdevices: that pool's
 * @memory: pays for what is allocated
 * @sb: the file system
 *
 * Return: it, or NULL without memory.
 */
struct tip_kdevice *tip_kdevice_get(struct list_head *kdevices, struct tip_memory *memory,
				    struct super_block *sb)
{
	struct block_device *bdev = sb->s_bdev;
	struct tip_kdevice *kdevice;
	bool added;

	kdevice = find_or_add(kdevices, memory, sb->s_dev, sb->s_bdi->id, &added);
	if (!added)
		return kdevice;
	tip_device_init(&kdevice->device, bdev && tip_bdev_rotates(bdev),
			clamp(sb->s_bdi->io_pages, MIN_REQUEST, (unsigned long)TIP_MAX_ACCESS),
			bdev ? bdev_io_opt(bdev) >> PAGE_SHIFT : 0);
	kdevice->synchronous = tip_reads_synchronously(sb);
	/* The first prefetches come before any read, and must know of tipstripe. */
	tip_kdevice_update(kdevice, ktime_get_ns());
	return kdevice;
}

struct tip_kdevice *tip_kdevice_get_twin(struct list_head *kdevices, struct tip_memory *memory,
					 const struct tip_kdevice *other)
{
	struct tip_kdevice *kdevice;
	bool added;

	kdevice = find_or_add(kdevices, memory, other->dev, other->bdi_id, &added);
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

/**
 * tip_kdevice_update() - tell the model what has been measured since, under the pool's lock
 * @kdevice: whose
 * @now: the time
 */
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

void tip_kdevices_free(struct list_head *kdevices)
{
	struct tip_kdevice *kdevice, *next;

	list_for_each_entry_safe(kdevice, next, kdevices, link)
		kfree(kdevice);
}
