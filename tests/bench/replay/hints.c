// SPDX-License-Identifier: GPL-2.0
/* The program that discloses its reads to tip, and then reads as usual. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "replay.h"

#define CALL(request, argument) call(request, argument, #request)
#define SHOW(from, field) printf(", \"" #field "\": %llu", (unsigned long long)(from).field)

static int tip;
static bool give_hints, give_advice;

static void call(unsigned long request, void *argument, const char *name)
{
	if (ioctl(tip, request, argument))
		err(1, "%s", name);
}

static void start(void)
{
	struct tip_config config = {
		.size = sizeof(config),
		.flags = (option("no_detect") ? TIP_CONFIG_NO_DETECT : 0) |
			 (option("no_cluster") ? TIP_CONFIG_NO_CLUSTER : 0) |
			 (option("lookahead") ? TIP_CONFIG_LOOKAHEAD : 0),
		.timing = option("prefetch"),
		.allocator = option("allocator"),
		.batch = option("batch"),
		.pool_bytes = option("pool"),
		.horizon_bytes = option("horizon"),
		.t_disk_ns = option("t_disk"),
		.t_hit_ns = option("t_hit"),
		.t_driver_ns = option("t_driver"),
	};

	give_hints = !option("no_hints");
	give_advice = option("advice");
	tip = open(TIP_DEVICE, O_RDWR);
	if (tip < 0)
		err(1, TIP_DEVICE);
	CALL(TIP_IOC_CONFIGURE, &config);
}

static struct tip_hint translate(const struct hint *hint)
{
	bool by_name = script.files[hint->file].by_name;

	return (struct tip_hint) {
		.fd = by_name ? AT_FDCWD : file_fd(hint->file),
		.path = by_name ? (uintptr_t)file_name(hint->file) : 0,
		.flags = hint->nr_extents ? 0 : TIP_HINT_WHOLE,
		.extents = hint->nr_extents ? (uintptr_t)&script.extents[hint->first_extent] : 0,
		.nr_extents = hint->nr_extents,
	};
}

static void disclose(const struct disclosure *disclosure)
{
	struct tip_hint few[16], *hints = few;
	size_t bytes = disclosure->nr_hints * sizeof(*hints);
	struct tip_disclosure request = {
		.size = sizeof(request),
		.nr_hints = disclosure->nr_hints,
		.hint_size = sizeof(*hints),
		.repeat = disclosure->repeat,
	};

	if (!give_hints)
		return;
	if (bytes > sizeof(few))
		hints = allocate(bytes);
	for (size_t i = 0; i < disclosure->nr_hints; i++)
		hints[i] = translate(&script.hints[disclosure->first_hint + i]);
	request.hints = (uintptr_t)hints;
	CALL(TIP_IOC_DISCLOSE, &request);
	if (hints != few)
		munmap(hints, bytes);
}

static void advise(const struct op *op)
{
	struct tip_advice advice = { .size = sizeof(advice), .priority = op->priority };

	if (!give_advice)
		return;
	if (op->type == OP_POLICY) {
		advice.op = TIP_SET_POLICY;
		advice.value = op->offset;
	} else {
		advice.op = op->type == OP_PRIORITY ? TIP_SET_PRIORITY : TIP_SET_TEMP_PRIORITY;
		advice.fd = file_fd(op->file);
		advice.offset = op->offset;
		advice.length = op->length;
	}
	CALL(TIP_IOC_ADVISE, &advice);
}

static void show_pool(void)
{
	struct tip_pool_stats pool = { .size = sizeof(pool) };

	CALL(TIP_IOC_POOL_STATS, &pool);
	printf(", \"pool\": {\"id\": %llu", pool.id);
	SHOW(pool, streams);
	SHOW(pool, metadata_bytes);
	SHOW(pool, capacity);
	SHOW(pool, resident);
	SHOW(pool, hinted);
	SHOW(pool, leftover);
	SHOW(pool, small);
	SHOW(pool, large);
	SHOW(pool, guessed);
	SHOW(pool, orphans);
	SHOW(pool, accesses);
	SHOW(pool, fetched);
	SHOW(pool, evicted);
	SHOW(pool, lost);
	printf("}");
}

/* Under the names that "tipctl run --stats" gives them. */
static void show_counters(void)
{
	struct tip_stats stats = { .size = sizeof(stats) };

	CALL(TIP_IOC_STATS, &stats);
	printf(", \"tip\": {\"id\": %llu", stats.id);
	SHOW(stats, state);
	SHOW(stats, hinted);
	SHOW(stats, consumed);
	SHOW(stats, skipped);
	SHOW(stats, prefetched);
	SHOW(stats, clustered);
	SHOW(stats, used_on_time);
	SHOW(stats, used_late);
	SHOW(stats, wasted);
	SHOW(stats, demand_fetched);
	SHOW(stats, guessed);
	SHOW(stats, unhinted_blocks);
	SHOW(stats, depth);
	SHOW(stats, unhinted_reads);
	SHOW(stats, requests);
	SHOW(stats, missing_files);
	SHOW(stats, stall_ns);
	SHOW(stats, t_disk_ns);
	SHOW(stats, t_hit_ns);
	SHOW(stats, t_driver_ns);
	show_pool();
	printf("}");
}

const struct engine tip_engine = {
	.name = "tip",
	.start = start,
	.disclose = disclose,
	.advise = advise,
	.finish = show_counters,
};
