/* SPDX-License-Identifier: GPL-2.0 */
/* The differences between kernels that only a block driver meets. */
#ifndef SIMDISK_COMPAT_H
#define SIMDISK_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>

#include "probed.h"

#ifdef HAVE_MQ_SHOULD_MERGE
#define SIMDISK_SHOULD_MERGE	BLK_MQ_F_SHOULD_MERGE
#else
#define SIMDISK_SHOULD_MERGE	0
#endif

#ifdef HAVE_SIGNED_REQUEST_NODE
#define simdisk_node_t		int
#else
#define simdisk_node_t		unsigned int
#endif

static inline void simdisk_timer_setup(struct hrtimer *timer,
				       enum hrtimer_restart (*function)(struct hrtimer *))
{
#ifdef HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, function, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	timer->function = function;
#endif
}

/* A blk-mq disk with a write cache, FUA, discard and write-zeroes. */
static inline struct gendisk *simdisk_alloc_disk(struct blk_mq_tag_set *set, void *data,
						 unsigned int max_sectors,
						 unsigned int max_erase_sectors, bool rotational)
{
	struct gendisk *disk;
#ifdef HAVE_ALLOC_DISK_WITH_LIMITS
	struct queue_limits limits = {
#ifdef BLK_FEAT_ROTATIONAL
		.features = BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA |
			    (rotational ? BLK_FEAT_ROTATIONAL : 0),
#endif
		.max_hw_sectors = max_sectors,
		.max_segments = USHRT_MAX,
		.max_hw_discard_sectors = max_erase_sectors,
		.max_write_zeroes_sectors = max_erase_sectors,
		.discard_granularity = PAGE_SIZE,
	};

	disk = blk_mq_alloc_disk(set, &limits, data);
	if (IS_ERR(disk))
		return disk;
#else
	disk = blk_mq_alloc_disk(set, data);
	if (IS_ERR(disk))
		return disk;
	blk_queue_max_hw_sectors(disk->queue, max_sectors);
	blk_queue_max_segments(disk->queue, USHRT_MAX);
	blk_queue_max_discard_sectors(disk->queue, max_erase_sectors);
	blk_queue_max_write_zeroes_sectors(disk->queue, max_erase_sectors);
	disk->queue->limits.discard_granularity = PAGE_SIZE;
#endif
#ifndef BLK_FEAT_ROTATIONAL
	blk_queue_write_cache(disk->queue, true, true);
	if (!rotational)
		blk_queue_flag_set(QUEUE_FLAG_NONROT, disk->queue);
#endif
	return disk;
}

#endif
