/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the kernels that tip builds for. */
#ifndef TIP_COMPAT_H
#define TIP_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/version.h>

/* A blk-mq disk with a write cache, FUA, discard and write-zeroes. */
static inline struct gendisk *tip_alloc_mq_disk(struct blk_mq_tag_set *set, void *data,
						unsigned int max_sectors,
						unsigned int max_erase_sectors, bool rotational)
{
#ifdef BLK_FEAT_ROTATIONAL
	struct queue_limits limits = {
		.features = BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA,
		.max_hw_sectors = max_sectors,
		.max_segments = USHRT_MAX,
		.max_hw_discard_sectors = max_erase_sectors,
		.max_write_zeroes_sectors = max_erase_sectors,
		.discard_granularity = PAGE_SIZE,
	};

	if (rotational)
		limits.features |= BLK_FEAT_ROTATIONAL;
	return blk_mq_alloc_disk(set, &limits, data);
#else
	struct gendisk *disk = blk_mq_alloc_disk(set, data);

	if (IS_ERR(disk))
		return disk;
	blk_queue_write_cache(disk->queue, true, true);
	blk_queue_max_hw_sectors(disk->queue, max_sectors);
	blk_queue_max_segments(disk->queue, USHRT_MAX);
	blk_queue_max_discard_sectors(disk->queue, max_erase_sectors);
	blk_queue_max_write_zeroes_sectors(disk->queue, max_erase_sectors);
	disk->queue->limits.discard_granularity = PAGE_SIZE;
	if (!rotational)
		blk_queue_flag_set(QUEUE_FLAG_NONROT, disk->queue);
	return disk;
#endif
}

/* Only the newer "striped" publishes its chunk size as a limit. */
static inline void tip_set_stripe_chunk(struct queue_limits *limits, unsigned int sectors)
{
#ifdef BLK_FEAT_ROTATIONAL
	limits->chunk_sectors = sectors;
#endif
}

#endif
