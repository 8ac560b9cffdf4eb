// SPDX-License-Identifier: GPL-2.0
/* What is known of each file system's device, and who else is waiting on it. */
#include <linux/backing-dev.h>
#include <linux/blkdev.h>
#include <linux/hash.h>
#include <linux/slab.h>

#include "cache.h"
#include "stripe.h"

#define MAX_DISKS		64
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
static struct tip_disk *find_or_add(struct tip_domain *domain, dev_t dev, u64 bdi_id, bool *added)
{
	struct tip_disk *disk;
	int count = 0;

	*added = false;
	list_for_each_entry(disk, &domain->disks, link)
		if ((disk->dev == dev && disk->bdi_id == bdi_id) || ++count == MAX_DISKS)
			return disk;
	disk = tip_alloc(domain, sizeof(*disk));
	if (!disk)
		return NULL;
	disk->dev = dev;
	disk->bdi_id = bdi_id;
	list_add_tail(&disk->link, &domain->disks);
	*added = true;
	return disk;
}

struct tip_disk *tip_disk_get(struct tip_domain *domain, struct super_block *sb)
{
	struct block_device *bdev = sb->s_bdev;
	struct tip_disk *disk;
	bool added;

	disk = find_or_add(domain, sb->s_dev, sb->s_bdi->id, &added);
	if (!added)
		return disk;
	tip_device_init(&disk->device, bdev && tip_bdev_rotates(bdev),
			clamp(sb->s_bdi->io_pages, MIN_REQUEST, MAX_REQUEST),
			bdev ? bdev_io_opt(bdev) >> PAGE_SHIFT : 0);
	disk->synchronous = tip_reads_synchronously(sb);
	/* The first prefetches come before any read, and must know of tipstripe. */
	tip_disk_update(disk, ktime_get_ns());
	return disk;
}

struct tip_disk *tip_disk_get_twin(struct tip_domain *domain, const struct tip_disk *other)
{
	struct tip_disk *disk;
	bool added;

	disk = find_or_add(domain, other->dev, other->bdi_id, &added);
	if (added) {
		disk->device = other->device;
		disk->striped = other->striped;
		disk->synchronous = other->synchronous;
	}
	return disk;
}

static u64 take(atomic64_t *sample)
{
	return atomic64_read(sample) ? atomic64_xchg(sample, 0) : 0;
}

/* Under the domain's lock: tell the model what has been measured since. */
void tip_disk_update(struct tip_disk *disk, u64 now)
{
	struct tip_device *device = &disk->device;
	struct tip_stripe_load load;
	u64 ns;

	ns = take(&disk->disk_sample);
	if (ns && !disk->striped)
		tip_device_sample_disk(device, ns);
	ns = take(&disk->hit_sample);
	if (ns)
		tip_sample(&device->times.hit, ns);
	ns = take(&disk->driver_sample);
	if (ns)
		tip_sample(&device->times.driver, ns);

	if (now < disk->next_load_query)
		return;
	disk->next_load_query = now + LOAD_QUERY_NS;
	disk->striped = tip_stripe_get_load(disk->dev, &load);
	/* The target sees the service itself, without the queueing. */
	if (disk->striped && load.service_ns)
		tip_device_sample_disk(device, load.service_ns);
	device->has_idle_member = disk->striped && load.idle_members;
	device->worst_wait = disk->striped ? load.worst_wait_ns : 0;
}

void tip_disks_free(struct tip_domain *domain)
{
	struct tip_disk *disk, *next;

	list_for_each_entry_safe(disk, next, &domain->disks, link)
		kfree(disk);
}
