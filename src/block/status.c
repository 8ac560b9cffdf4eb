// SPDX-License-Identifier: GPL-2.0
/* dmsetup status, table and message. Each status line begins as that of "striped" does. */
#include "tipstripe.h"

/* A batch is chosen with interrupts off. */
#define MAX_BATCH_LIMIT 4096

static char health(struct stripe_member *member)
{
	return atomic_read(&member->errors) ? 'D' : 'A';
}

static void emit_info(struct stripe_set *set, char *result, unsigned int maxlen)
{
	struct stripe_member_report r;
	unsigned int sz = 0, i;

	DMEMIT("%u", set->count);
	for (i = 0; i < set->count; i++)
		DMEMIT(" %s", set->members[i].dev->name);
	DMEMIT(" 1 ");
	for (i = 0; i < set->count; i++)
		DMEMIT("%c", health(&set->members[i]));
	DMEMIT(" batch=%u", READ_ONCE(set->batch_limit));
	for (i = 0; i < set->count; i++) {
		stripe_member_report(&set->members[i], &r);
		DMEMIT(" member=%u,queued=%u,in_flight=%u,demand=%llu,prefetch=%llu", i, r.queued,
		       r.in_flight, r.demands, r.prefetches);
		DMEMIT(",prefetch_requests=%llu,promotions=%llu,service_us=%llu,depth=%u",
		       r.prefetch_requests, r.promotions, div_u64(r.service_ns, NSEC_PER_USEC),
		       r.depth);
	}
}

static void emit_table(struct stripe_set *set, char *result, unsigned int maxlen)
{
	unsigned int sz = 0, i;

	DMEMIT("%u %u", set->count, set->chunk_sectors);
	for (i = 0; i < set->count; i++)
		DMEMIT(" %s %llu", set->members[i].dev->name, set->members[i].start);
}

static void emit_measurement(struct stripe_set *set, char *result, unsigned int maxlen)
{
	unsigned int sz = 0, i;

	DMEMIT_TARGET_NAME_VERSION(set->ti->type);
	DMEMIT(",stripes=%u,chunk_size=%u", set->count, set->chunk_sectors);
	for (i = 0; i < set->count; i++) {
		struct stripe_member *member = &set->members[i];

		DMEMIT(",stripe_%u_device_name=%s,stripe_%u_physical_start=%llu,stripe_%u_status=%c",
		       i, member->dev->name, i, member->start, i, health(member));
	}
	DMEMIT(";");
}

void stripe_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		   unsigned int maxlen)
{
	switch (type) {
	case STATUSTYPE_INFO:
		emit_info(ti->private, result, maxlen);
		break;
	case STATUSTYPE_TABLE:
		emit_table(ti->private, result, maxlen);
		break;
	case STATUSTYPE_IMA:
		emit_measurement(ti->private, result, maxlen);
		break;
	}
}

/* A change takes effect at each member's next completion. */
int stripe_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		   unsigned int maxlen)
{
	struct stripe_set *set = ti->private;
	unsigned int value;

	if (argc == 2 && !kstrtouint(argv[1], 10, &value)) {
		if (!strcasecmp(argv[0], "batch") && value <= MAX_BATCH_LIMIT) {
			WRITE_ONCE(set->batch_limit, value);
			return 0;
		}
		if (!strcasecmp(argv[0], "depth") && value <= STRIPE_MAX_DEPTH) {
			WRITE_ONCE(set->fixed_depth, value);
			return 0;
		}
	}
	DMERR("the messages are \"batch 0..%u\" and \"depth 0..%u\"", MAX_BATCH_LIMIT,
	      STRIPE_MAX_DEPTH);
	return -EINVAL;
}
