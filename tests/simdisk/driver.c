// SPDX-License-Identifier: GPL-2.0
/* The blk-mq driver: makes the disks, and takes each request from arrival to its timer. */
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/sizes.h>

#include "compat.h"
#include "simdisk.h"

#define MAX_MEMBERS 64

static char *profile = "disk";
module_param(profile, charp, 0444);
MODULE_PARM_DESC(profile, "disk, shriver, flat, cloud, nvme or nvme-scaled");

static unsigned int members = 1;
module_param(members, uint, 0444);
MODULE_PARM_DESC(members, "Number of disks");

static unsigned int size_kib = SZ_1M;
module_param(size_kib, uint, 0444);
MODULE_PARM_DESC(size_kib, "Size of each disk");

static struct simdisk *disks[MAX_MEMBERS];

struct sim_command {
	struct hrtimer timer;
	struct list_head hung;
	blk_status_t status;
};

static void end_request(struct request *rq)
{
	struct sim_command *cmd = blk_mq_rq_to_pdu(rq);
	struct simdisk *sim = rq->q->queuedata;
	unsigned long flags;

	spin_lock_irqsave(&sim->lock, flags);
	sim->in_flight--;
	spin_unlock_irqrestore(&sim->lock, flags);
	blk_mq_end_request(rq, cmd->status);
}

static enum hrtimer_restart timer_expired(struct hrtimer *timer)
{
	end_request(blk_mq_rq_from_pdu(container_of(timer, struct sim_command, timer)));
	return HRTIMER_NORESTART;
}

void sim_release_hung(struct simdisk *sim)
{
	struct sim_command *cmd, *next;

	list_for_each_entry_safe(cmd, next, &sim->hung, hung) {
		list_del(&cmd->hung);
		hrtimer_start(&cmd->timer, sim_completion_time(sim, blk_mq_rq_from_pdu(cmd)),
			      HRTIMER_MODE_ABS);
	}
}

static void count_read(struct simdisk *sim, struct request *rq)
{
	struct sim_counters *counters = &sim->counters;

	if (counters->reads < SIM_LOG_SIZE) {
		sim->log[counters->reads].sector = blk_rq_pos(rq);
		sim->log[counters->reads].sectors = blk_rq_sectors(rq);
	}
	counters->reads++;
	counters->read_bytes += blk_rq_bytes(rq);
}

static void count_request(struct simdisk *sim, struct request *rq, blk_status_t status)
{
	struct sim_counters *counters = &sim->counters;

	sim->in_flight++;
	counters->max_in_flight = max(counters->max_in_flight, sim->in_flight);
	counters->errors += status != BLK_STS_OK;
	counters->flushes += req_op(rq) == REQ_OP_FLUSH;
	counters->discards += req_op(rq) == REQ_OP_DISCARD;
	counters->zeroings += req_op(rq) == REQ_OP_WRITE_ZEROES;
	if (req_op(rq) == REQ_OP_READ) {
		count_read(sim, rq);
		counters->last_ioprio = req_get_ioprio(rq);
	} else if (req_op(rq) == REQ_OP_WRITE) {
		counters->writes++;
		counters->write_bytes += blk_rq_bytes(rq);
		counters->fua_writes += !!(rq->cmd_flags & REQ_FUA);
	}
}

static bool hits_bad_sectors(struct simdisk *sim, struct request *rq)
{
	u64 start = READ_ONCE(sim->controls.error_start);
	u64 sectors = READ_ONCE(sim->controls.error_sectors);

	return sectors && blk_rq_sectors(rq) && blk_rq_pos(rq) < start + sectors &&
	       blk_rq_pos(rq) + blk_rq_sectors(rq) > start;
}

static blk_status_t queue_request(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *bd)
{
	struct request *rq = bd->rq;
	struct sim_command *cmd = blk_mq_rq_to_pdu(rq);
	struct simdisk *sim = rq->q->queuedata;
	unsigned long flags;
	u64 done = 0;
	bool hang;

	cmd->status = hits_bad_sectors(sim, rq) ? BLK_STS_IOERR : sim_store_serve(sim, rq);
	if (cmd->status == BLK_STS_RESOURCE)
		return BLK_STS_RESOURCE;
	blk_mq_start_request(rq);

	spin_lock_irqsave(&sim->lock, flags);
	count_request(sim, rq, cmd->status);
	hang = sim->controls.hang;
	if (hang)
		list_add_tail(&cmd->hung, &sim->hung);
	else
		done = sim_completion_time(sim, rq);
	spin_unlock_irqrestore(&sim->lock, flags);

	if (done)
		hrtimer_start(&cmd->timer, done, HRTIMER_MODE_ABS);
	else if (!hang)
		end_request(rq);
	return BLK_STS_OK;
}

static int init_request(struct blk_mq_tag_set *set, struct request *rq, unsigned int hctx,
			simdisk_node_t node)
{
	struct sim_command *cmd = blk_mq_rq_to_pdu(rq);

	simdisk_timer_setup(&cmd->timer, timer_expired);
	return 0;
}

/* The timer's function may still be returning from the request's last use. */
static void exit_request(struct blk_mq_tag_set *set, struct request *rq, unsigned int hctx)
{
	struct sim_command *cmd = blk_mq_rq_to_pdu(rq);

	hrtimer_cancel(&cmd->timer);
}

static const struct blk_mq_ops queue_ops = {
	.queue_rq = queue_request,
	.init_request = init_request,
	.exit_request = exit_request,
};

static const struct block_device_operations disk_ops = { .owner = THIS_MODULE };

static int add_gendisk(struct simdisk *sim, unsigned int index, bool rotational)
{
	struct gendisk *disk;
	int err;

	disk = simdisk_alloc_disk(&sim->tag_set, sim, SZ_1M >> SECTOR_SHIFT,
				  SZ_64M >> SECTOR_SHIFT, rotational);
	if (IS_ERR(disk))
		return PTR_ERR(disk);
	disk->fops = &disk_ops;
	disk->private_data = sim;
	disk->flags |= GENHD_FL_NO_PART;
	snprintf(disk->disk_name, DISK_NAME_LEN, "simdisk%u", index);
	set_capacity(disk, (sector_t)size_kib * (SZ_1K >> SECTOR_SHIFT));
	sim->disk = disk;
	err = device_add_disk(NULL, disk, sim_knob_groups);
	if (err)
		put_disk(disk);
	return err;
}

static int create_disk(unsigned int index, const struct sim_profile *kind)
{
	struct simdisk *sim = kzalloc(sizeof(*sim), GFP_KERNEL);
	int err;

	if (!sim)
		return -ENOMEM;
	spin_lock_init(&sim->lock);
	spin_lock_init(&sim->store_lock);
	xa_init(&sim->pages);
	INIT_LIST_HEAD(&sim->hung);
	sim->params = kind->params;
	/* An array holds what one disk would, so a file spans the same seeks on both. */
	sim->params.cylinder_bytes = div_u64(kind->params.cylinder_bytes, members);

	sim->tag_set.ops = &queue_ops;
	sim->tag_set.nr_hw_queues = 1;
	sim->tag_set.queue_depth = kind->tags;
	sim->tag_set.numa_node = NUMA_NO_NODE;
	sim->tag_set.cmd_size = sizeof(struct sim_command);
	sim->tag_set.flags = SIMDISK_SHOULD_MERGE | BLK_MQ_F_NO_SCHED_BY_DEFAULT;
	err = blk_mq_alloc_tag_set(&sim->tag_set);
	if (err)
		goto free;
	err = add_gendisk(sim, index, kind->rotational);
	if (err)
		goto free_tags;
	disks[index] = sim;
	return 0;

free_tags:
	blk_mq_free_tag_set(&sim->tag_set);
free:
	kfree(sim);
	return err;
}

static void destroy_disks(void)
{
	unsigned int i;

	for (i = 0; i < members && disks[i]; i++) {
		del_gendisk(disks[i]->disk);
		put_disk(disks[i]->disk);
		blk_mq_free_tag_set(&disks[i]->tag_set);
		sim_store_free(disks[i]);
		kfree(disks[i]);
	}
}

static int __init simdisk_init(void)
{
	const struct sim_profile *kind = sim_find_profile(profile);
	unsigned int i;
	int err = 0;

	if (!kind || !members || members > MAX_MEMBERS || !size_kib)
		return -EINVAL;
	for (i = 0; i < members && !err; i++)
		err = create_disk(i, kind);
	if (err)
		destroy_disks();
	return err;
}

module_init(simdisk_init);
module_exit(destroy_disks);
MODULE_DESCRIPTION("Emulated disks for tests");
MODULE_LICENSE("GPL");
