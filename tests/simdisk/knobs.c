// SPDX-License-Identifier: GPL-2.0
/* The files in /sys/block/simdiskN/sim. */
#include <linux/sizes.h>

#include "simdisk.h"

struct knob {
	struct device_attribute attr;
	size_t offset;
	u64 min, max;
	bool restarts;		/* the timing model starts afresh after a change */
};

static struct simdisk *to_sim(struct device *dev)
{
	return dev_to_disk(dev)->private_data;
}

static ssize_t knob_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	u64 *value = (void *)to_sim(dev) + container_of(attr, struct knob, attr)->offset;

	return sysfs_emit(buf, "%llu\n", READ_ONCE(*value));
}

static ssize_t knob_store(struct device *dev, struct device_attribute *attr, const char *buf,
			  size_t len)
{
	struct knob *knob = container_of(attr, struct knob, attr);
	struct simdisk *sim = to_sim(dev);
	u64 value;

	if (kstrtou64(buf, 0, &value) || value < knob->min || value > knob->max)
		return -EINVAL;
	/* A device without mechanics has no geometry to turn. */
	if (knob->offset == offsetof(struct simdisk, params.rotation_ns) &&
	    !sim->params.rotation_ns)
		return -EINVAL;
	spin_lock_irq(&sim->lock);
	*(u64 *)((void *)sim + knob->offset) = value;
	if (knob->restarts)
		sim_timing_reset(sim);
	if (!sim->controls.hang)
		sim_release_hung(sim);
	spin_unlock_irq(&sim->lock);
	return len;
}

static ssize_t reset_store(struct device *dev, struct device_attribute *attr, const char *buf,
			   size_t len)
{
	struct simdisk *sim = to_sim(dev);

	spin_lock_irq(&sim->lock);
	memset(&sim->counters, 0, sizeof(sim->counters));
	spin_unlock_irq(&sim->lock);
	return len;
}
static DEVICE_ATTR_WO(reset);

static ssize_t log_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct simdisk *sim = to_sim(dev);
	int i, len = 0;

	spin_lock_irq(&sim->lock);
	for (i = 0; i < min_t(u64, sim->counters.reads, SIM_LOG_SIZE); i++)
		len += sysfs_emit_at(buf, len, "%llu %u\n", sim->log[i].sector,
				     sim->log[i].sectors);
	spin_unlock_irq(&sim->lock);
	return len;
}
static DEVICE_ATTR_RO(log);

#define KNOB(label, member, permissions, ...) (&(&(struct knob) {			\
	.attr.attr = { .name = label, .mode = permissions },				\
	.attr.show = knob_show, .attr.store = knob_store,				\
	.offset = offsetof(struct simdisk, member), __VA_ARGS__ })->attr.attr)
#define COUNTER(name)		KNOB(#name, counters.name, 0444)
#define CONTROL(name, most)	KNOB(#name, controls.name, 0644, .max = most)
#define PARAM(name, least, most) \
	KNOB(#name, params.name, 0644, .min = least, .max = most, .restarts = true)

static struct attribute *knobs[] = {
	KNOB("timing", controls.timing, 0644, .max = 1, .restarts = true),
	CONTROL(hang, 1),
	CONTROL(delay_us, 3600 * USEC_PER_SEC),
	CONTROL(error_start, S64_MAX),
	CONTROL(error_sectors, S64_MAX),

	PARAM(overhead_ns, 0, NSEC_PER_SEC),
	PARAM(bus_rate, 0, U32_MAX),
	PARAM(slots, 1, SIM_MAX_SLOTS),
	PARAM(rotation_ns, 1, NSEC_PER_SEC),
	PARAM(media_rate, 1, U32_MAX),
	PARAM(cylinders, 1, U32_MAX),
	PARAM(cylinder_bytes, 1, U32_MAX),
	PARAM(seek_a_ns, 0, NSEC_PER_SEC),
	PARAM(seek_b_ns, 0, NSEC_PER_SEC),
	PARAM(seek_c_ns, 0, NSEC_PER_SEC),
	PARAM(seek_d_ns, 0, NSEC_PER_SEC),
	PARAM(seek_e, 0, U32_MAX),
	PARAM(cache_bytes, 0, SZ_1G),
	PARAM(cache_segments, 0, SIM_MAX_SEGMENTS),
	PARAM(min_read_ahead, 0, SZ_1G),

	COUNTER(reads),
	COUNTER(read_bytes),
	COUNTER(writes),
	COUNTER(write_bytes),
	COUNTER(flushes),
	COUNTER(fua_writes),
	COUNTER(discards),
	COUNTER(zeroings),
	COUNTER(errors),
	COUNTER(cache_hits),
	COUNTER(busy_ns),
	COUNTER(max_in_flight),
	COUNTER(last_ioprio),
	KNOB("in_flight", in_flight, 0444),
	&dev_attr_reset.attr,
	&dev_attr_log.attr,
	NULL
};

static const struct attribute_group knob_group = { .name = "sim", .attrs = knobs };

const struct attribute_group *sim_knob_groups[] = { &knob_group, NULL };
