/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's half of a device: one file system, as one pool has measured it. */
#ifndef TIP_HOST_KDEVICE_H
#define TIP_HOST_KDEVICE_H

#include "core/model.h"
#include "host.h"

/**
 * struct tip_kdevice - a file system's device; the pool's lock guards what is not noted
 * @device: the core's half
 * @link: in the pool's list
 * @dev: never changes
 * @bdi_id: likewise; it tells a device from an earlier one with its number
 * @synchronous: likewise: a submission waits for its data
 * @striped: it is a tipstripe array
 * @open_keeps_cache: what a FUSE server has been seen to do; no lock
 * @open_drops_cache: likewise
 * @next_load_query: when to ask tipstripe again
 * @disk_sample: the latest Tdisk, left here by those who do not hold the lock
 * @hit_sample: likewise, of Thit
 * @driver_sample: likewise, of Tdriver
 */
struct tip_kdevice {
	struct tip_device device;
	struct list_head link;
	dev_t dev;
	u64 bdi_id;
	bool synchronous;
	bool striped;
	bool open_keeps_cache;
	bool open_drops_cache;
	u64 next_load_query;
	atomic64_t disk_sample;
	atomic64_t hit_sample;
	atomic64_t driver_sample;
};

#define to_kdevice(d)	container_of(d, struct tip_kdevice, device)

struct tip_kdevice *tip_kdevice_get(struct list_head *kdevices, struct tip_memory *memory,
				    struct super_block *sb);
struct tip_kdevice *tip_kdevice_get_twin(struct list_head *kdevices, struct tip_memory *memory,
					 const struct tip_kdevice *other);
void tip_kdevice_update(struct tip_kdevice *kdevice, u64 now);
void tip_kdevices_free(struct list_head *kdevices);

/* demand.c */
void tip_note_demand(dev_t dev, u32 reader);
bool tip_others_wait_on(dev_t dev, u32 reader);

#endif
