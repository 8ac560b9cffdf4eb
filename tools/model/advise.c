// SPDX-License-Identifier: GPL-2.0
/* tipctl advise. */
#include <errno.h>
#include <inttypes.h>
#include <libtip.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "commands.h"
#include "device.h"
#include "loop.h"
#include "parse.h"
#include "report.h"
#include "util.h"

#define UNSET UINT64_MAX
/* A reader may compute for a while, or wait its turn on a busy machine. */
#define PATIENCE_SECONDS 60

static const char help[] =
	"Usage: tipctl advise --loop SIZE [OPTION...]\n"
	"\n"
	"For a program that reads the same data over and over, compare LRU, MRU, early prefetch\n"
	"and late prefetch. What is not given is taken from the module's measurements.\n"
	"\n"
	"  --loop SIZE         the data that one pass reads\n"
	"  --passes N          how many there are (without end)\n"
	"  --pool SIZE         the memory for it\n"
	"  --block-size SIZE   what the times are for (a page)\n"
	"  --t-ref TIME        to read a cached block and work on it\n"
	"  --t-fetch TIME      to fetch a block\n"
	"  --t-control TIME    the processor's part of that\n"
	"  --pid PID           measure the stream that PID opened, and not the caller's pool\n"
	"  --json              print JSON\n";

static const struct {
	const char *name, *words, *timing;
} algorithms[LOOP_ALGORITHMS] = {
	[LOOP_LRU] = { "lru", "LRU", "none" },
	[LOOP_MRU] = { "mru", "MRU", "none" },
	[LOOP_EARLY] = { "early", "early prefetch", "early" },
	[LOOP_LATE] = { "late", "late prefetch", "late" },
};

struct request {
	uint64_t loop, passes, pool, block_size, t_ref, t_fetch, t_control, pid;
	bool json;
};

static uint64_t positive(const char *option, uint64_t value)
{
	if (!value || value == UNSET)
		die("%s is out of range: it must be above zero", option);
	return value;
}

static void take_option(struct request *r, int option)
{
	if (option == 'l')
		r->loop = positive("--loop", size_arg("--loop", optarg));
	else if (option == 'n')
		r->passes = positive("--passes", count_arg("--passes", optarg));
	else if (option == 'c')
		r->pool = positive("--pool", size_arg("--pool", optarg));
	else if (option == 'b')
		r->block_size = positive("--block-size", size_arg("--block-size", optarg));
	else if (option == 'r')
		r->t_ref = positive("--t-ref", time_arg("--t-ref", optarg));
	else if (option == 'f')
		r->t_fetch = positive("--t-fetch", time_arg("--t-fetch", optarg));
	else if (option == 's')
		r->t_control = time_arg("--t-control", optarg);
	else if (option == 'p')
		r->pid = positive("--pid", count_arg("--pid", optarg));
	else
		r->json = true;
}

static void parse_options(int argc, char **argv, struct request *request)
{
	static const struct option options[] = {
		{ "loop", required_argument, NULL, 'l' },
		{ "passes", required_argument, NULL, 'n' },
		{ "pool", required_argument, NULL, 'c' },
		{ "block-size", required_argument, NULL, 'b' },
		{ "t-ref", required_argument, NULL, 'r' },
		{ "t-fetch", required_argument, NULL, 'f' },
		{ "t-control", required_argument, NULL, 's' },
		{ "pid", required_argument, NULL, 'p' },
		{ "json", no_argument, NULL, 'j' }, { "help", no_argument, NULL, 'h' }, { }
	};
	int option;

	while ((option = next_option(argc, argv, ":h", options, help)) != -1)
		take_option(request, option);
	if (optind < argc)
		die("unexpected '%s'; see tipctl advise --help", argv[optind]);
	if (!request->loop)
		die("--loop is needed; see tipctl advise --help");
}

/* The first stream above @id that @pid opened. */
static struct tip_stats stream_of(int tip, uint64_t pid, uint64_t id)
{
	struct tip_stats stats = { .id = id };
	int err;

	while (!(err = tip_next_stats(tip, stats.id, &stats, sizeof(stats))))
		if (stats.pid == pid)
			return stats;
	if (err == -ENOENT)
		die("process %" PRIu64 " has no stream; tipctl top lists them", pid);
	die("cannot list the streams: %s", strerror(-err));
}

static struct tip_pool_stats pool_of(int tip, uint64_t id)
{
	struct tip_pool_stats pool;
	int err = id ? tip_next_pool_stats(tip, id - 1, &pool, sizeof(pool)) :
		       tip_get_pool_stats(tip, &pool, sizeof(pool));

	if (err || (id && pool.id != id))
		die("cannot query the pool: %s", strerror(err ? -err : ENOENT));
	return pool;
}

static double now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1e9 + now.tv_nsec;
}

/* The time that the reader takes for a page when it is not stalled, in a second when it reads. */
static double watch_reader(int tip, struct tip_stats before)
{
	for (int seconds = 0; seconds < PATIENCE_SECONDS; seconds++) {
		double start = now_ns(), working;
		struct tip_stats after;
		uint64_t pages;

		sleep(1);
		after = stream_of(tip, before.pid, before.id - 1);
		if (after.id != before.id)
			die("process %u closed its stream; give --t-ref", before.pid);
		pages = after.consumed + after.unhinted_blocks - before.consumed - before.unhinted_blocks;
		working = now_ns() - start - (after.stall_ns - before.stall_ns);
		if (pages)
			return working / pages > after.t_hit_ns ? working / pages : after.t_hit_ns;
		before = after;
	}
	die("process %u read nothing for %d seconds; give --t-ref", before.pid, PATIENCE_SECONDS);
}

static void fill_in(uint64_t *value, uint64_t measured, const char *option)
{
	if (*value != UNSET)
		return;
	if (!measured)
		die("the module has not measured that yet; give %s", option);
	*value = measured;
}

static void measure(struct request *r)
{
	double pages = (double)r->block_size / getpagesize();
	struct tip_stats stream = { };
	struct tip_pool_stats pool;
	int tip = open_for_queries();

	if (r->pid)
		stream = stream_of(tip, r->pid, 0);
	pool = pool_of(tip, stream.pool_id);
	if (stream.t_disk_ns) {
		pool.t_disk_ns = stream.t_disk_ns;
		pool.t_driver_ns = stream.t_driver_ns;
	}
	if (r->pid && r->t_ref == UNSET)
		fill_in(&r->t_ref, watch_reader(tip, stream) * pages, "--t-ref");
	fill_in(&r->t_ref, pool.t_hit_ns * pages, "--t-ref");
	fill_in(&r->t_control, pool.t_driver_ns, "--t-control");
	fill_in(&r->t_fetch, pool.t_disk_ns ? pool.t_disk_ns + r->t_control : 0, "--t-fetch");
	fill_in(&r->pool, pool.capacity * getpagesize(), "--pool");
	close(tip);
}

static void report_outcome(struct json_object *object, struct loop_outcome outcome)
{
	report_real(object, "response", outcome.response);
	report_real(object, "utilisation", outcome.utilisation);
}

static void print_json(const struct loop *loop)
{
	struct json_object *report = report_new(), *all, *one;
	enum loop_algorithm best = loop_best(loop);

	report_count(report, "blocks", loop->blocks);
	report_count(report, "buffers", loop->buffers);
	report_count(report, "passes", loop->passes);
	report_count(report, "t_ref_ns", loop->t_ref);
	report_count(report, "t_fetch_ns", loop->t_fetch);
	report_count(report, "t_control_ns", loop->t_control);
	all = report_object(report, "algorithms");
	for (int i = 0; i < LOOP_ALGORITHMS; i++) {
		struct loop_outcome outcome = loop_expected(loop, i);

		one = report_object(all, algorithms[i].name);
		report_outcome(one, outcome);
		report_real(one, "pass_ns", outcome.response * loop->blocks * loop->t_ref);
		report_outcome(report_object(one, "steady"), loop_steady(loop, i));
		if (i != LOOP_LATE)
			continue;
		report_outcome(report_object(one, "transient"), loop_late_transient(loop));
		report_real(one, "settling_passes", loop_late_settling(loop));
	}
	report_text(report, "best", algorithms[best].name);
	report_text(report, "prefetch", algorithms[best].timing);
	report_print(stdout, report, false);
}

static void print_row(const struct loop *loop, const char *words, struct loop_outcome outcome)
{
	printf("%-16s %9.3fx %10.4g s %8.0f%%\n", words, outcome.response,
	       outcome.response * loop->blocks * loop->t_ref / 1e9, 100 * outcome.utilisation);
}

static void print_text(const struct loop *loop)
{
	enum loop_algorithm best = loop_best(loop);
	double settling = loop_late_settling(loop);

	printf("%" PRIu64 " blocks in %" PRIu64 " buffers; ", loop->blocks, loop->buffers);
	printf("t_ref %g us, t_fetch %g us, t_control %g us\n\n", loop->t_ref / 1e3,
	       loop->t_fetch / 1e3, loop->t_control / 1e3);
	printf("%-16s %10s %12s %9s\n", "algorithm", "response", "a pass", "disk busy");
	for (int i = 0; i < LOOP_ALGORITHMS; i++)
		print_row(loop, algorithms[i].words, loop_expected(loop, i));
	if (settling) {
		print_row(loop, "  at first", loop_late_transient(loop));
		print_row(loop, "  settled", loop_steady(loop, LOOP_LATE));
		printf("\nLate prefetch settles after %.0f passes.", settling);
	}
	printf("\nUse %s: tipctl run --prefetch %s\n", algorithms[best].words,
	       algorithms[best].timing);
}

int cmd_advise(int argc, char **argv)
{
	struct request r = {
		.block_size = getpagesize(),
		.pool = UNSET, .t_ref = UNSET, .t_fetch = UNSET, .t_control = UNSET,
	};
	struct loop loop;

	parse_options(argc, argv, &r);
	if (r.pool == UNSET || r.t_ref == UNSET || r.t_fetch == UNSET || r.t_control == UNSET)
		measure(&r);
	else
		say_no_effect("pid", "when the pool and all the times are given");
	if (r.t_control > r.t_fetch)
		die("--t-control is a part of --t-fetch, so it cannot be longer");
	if (r.pool < r.block_size)
		die("--pool must hold at least one block");
	loop = (struct loop){
		.blocks = (r.loop - 1) / r.block_size + 1, .buffers = r.pool / r.block_size,
		.passes = r.passes, .t_ref = r.t_ref, .t_fetch = r.t_fetch, .t_control = r.t_control,
	};
	(r.json ? print_json : print_text)(&loop);
	return 0;
}
