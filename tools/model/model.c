// SPDX-License-Identifier: GPL-2.0
/* tipctl model. */
#include <inttypes.h>
#include <string.h>

#include "commands.h"
#include "parse.h"
#include "report.h"
#include "response.h"
#include "util.h"

#define KIB		1024ULL
#define MIB		(1024 * KIB)
#define GIB		(1024 * MIB)
#define HOUR		3600000000000ULL
/* The model visits each request. */
#define MAX_BLOCKS	(1 << 20)

static const char help[] =
	"Usage: tipctl model [OPTION...]\n"
	"\n"
	"Predict how long a read() takes on a mechanical disk, say why prefetching helps, and\n"
	"recommend settings. The defaults are a Seagate Cheetah under the 4.4BSD file system.\n"
	"\n"
	"Workload: each process reads one file from start to end\n"
	"  --files N             processes at once (1)\n"
	"  --file-size SIZE      (64K)\n"
	"  --read-size SIZE      of one read() (8K)\n"
	"  --think TIME          between reads (0s)\n"
	"File system\n"
	"  --fetch-size SIZE     of a disk request; one block turns prefetching off, and 0\n"
	"                        doubles it up to a cluster (0)\n"
	"  --block-size SIZE     (8K)\n"
	"  --cluster-size SIZE   stored in one piece (64K)\n"
	"  --group-size SIZE     the span of a lone file's first seek (16M)\n"
	"  --direct-blocks N     before an indirect block; 0 if there are none (12)\n"
	"  --syscall TIME        (10us)\n"
	"  --copy-rate SIZE      a second (100000K)\n"
	"Disk\n"
	"  --overhead TIME       of a request (1.2ms)\n"
	"  --rpm N               (10000)\n"
	"  --media-rate SIZE     a second (18000K)\n"
	"  --bus-rate SIZE       a second (9300K)\n"
	"  --cylinders N         (6526)\n"
	"  --capacity SIZE       (4G)\n"
	"  --cache-size SIZE     (512K)\n"
	"  --cache-segments N    (3)\n"
	"  --seek-a TIME, --seek-b TIME, --seek-c TIME, --seek-d TIME, --seek-e N\n"
	"                        n cylinders take a + b sqrt(n) up to e, and c + d n beyond\n"
	"                        (2us, 173us, 3.597ms, 2us, 801)\n"
	"\n"
	"  --json                print JSON\n";

#define PARAMETER(flag, member, parser, ...) \
	{ "--" flag, #member, offsetof(struct read_model, member), parser##_arg, __VA_ARGS__ }

static const struct parameter {
	const char *option, *key;
	size_t offset;
	uint64_t (*parse)(const char *option, const char *text);
	uint64_t preset, min, max;
} parameters[] = {
	PARAMETER("files", files, count, 1, 1, 1000000),
	PARAMETER("file-size", file_size, size, 64 * KIB, 1, 1024 * GIB),
	PARAMETER("read-size", read_size, size, 8 * KIB, 1, 1024 * GIB),
	PARAMETER("think", think, time, 0, 0, HOUR),
	PARAMETER("fetch-size", fetch_size, size, 0, 0, GIB),
	PARAMETER("block-size", block_size, size, 8 * KIB, 512, GIB),
	PARAMETER("cluster-size", cluster_size, size, 64 * KIB, 512, GIB),
	PARAMETER("group-size", group_size, size, 16 * MIB, 0, UINT64_MAX),
	PARAMETER("direct-blocks", direct_blocks, count, 12, 0, MAX_BLOCKS),
	PARAMETER("syscall", syscall, time, 10000, 0, HOUR),
	PARAMETER("copy-rate", copy_rate, size, 100000 * KIB, 1, UINT64_MAX),
	PARAMETER("overhead", overhead, time, 1200000, 0, HOUR),
	PARAMETER("rpm", rpm, count, 10000, 1, 1000000),
	PARAMETER("media-rate", media_rate, size, 18000 * KIB, 1, UINT64_MAX),
	PARAMETER("bus-rate", bus_rate, size, 9300 * KIB, 1, UINT64_MAX),
	PARAMETER("cylinders", cylinders, count, 6526, 1, UINT32_MAX),
	PARAMETER("capacity", capacity, size, 4 * GIB, 1, UINT64_MAX),
	PARAMETER("cache-size", cache_size, size, 512 * KIB, 0, UINT64_MAX),
	PARAMETER("cache-segments", cache_segments, count, 3, 0, MAX_CACHE_SEGMENTS),
	PARAMETER("seek-a", seek_a, time, 2000, 0, HOUR),
	PARAMETER("seek-b", seek_b, time, 173000, 0, HOUR),
	PARAMETER("seek-c", seek_c, time, 3597000, 0, HOUR),
	PARAMETER("seek-d", seek_d, time, 2000, 0, HOUR),
	PARAMETER("seek-e", seek_e, count, 801, 0, UINT32_MAX),
};

#define FIRST_PARAMETER 256

static const struct {
	const char *key, *words;
} causes[CAUSES] = {
	[CAUSE_DISK_CACHE] = { "disk_cache", "the disk's read-ahead cache" },
	[CAUSE_LARGER_REQUESTS] = { "larger_requests", "larger requests" },
	[CAUSE_SORTING] = { "sorting", "sorted requests" },
	[CAUSE_OVERLAP] = { "overlap", "overlap with computing" },
};

static uint64_t *value_of(struct read_model *model, const struct parameter *parameter)
{
	return (void *)model + parameter->offset;
}

static const char *unit_of(const struct parameter *parameter)
{
	return parameter->parse == time_arg ? "ns" : "";
}

static void set_parameter(struct read_model *model, const struct parameter *p, const char *text)
{
	uint64_t value = p->parse(p->option, text);

	if (value < p->min)
		die("%s must be at least %" PRIu64 "%s", p->option, p->min, unit_of(p));
	if (value > p->max)
		die("%s must be at most %" PRIu64 "%s", p->option, p->max, unit_of(p));
	*value_of(model, p) = value;
}

static void check_sizes(const struct read_model *m)
{
	if (m->cluster_size % m->block_size || m->fetch_size % m->block_size)
		die("--cluster-size and --fetch-size must be multiples of --block-size");
	if (m->fetch_size > m->cluster_size)
		die("--fetch-size must be at most --cluster-size");
	if (m->file_size / m->block_size > MAX_BLOCKS)
		die("--file-size must be at most %d blocks; a longer file reads no differently",
		    MAX_BLOCKS);
}

/* Returns whether JSON is wanted. */
static bool parse_options(int argc, char **argv, struct read_model *model)
{
	struct option options[ARRAY_SIZE(parameters) + 3] = {
		{ "json", no_argument, NULL, 'j' }, { "help", no_argument, NULL, 'h' }
	};
	bool json = false;
	int option;

	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		options[2 + i] = (struct option){ parameters[i].option + strlen("--"),
						  required_argument, NULL, FIRST_PARAMETER + i };
		*value_of(model, &parameters[i]) = parameters[i].preset;
	}
	while ((option = next_option(argc, argv, ":h", options, help)) != -1) {
		if (option == 'j')
			json = true;
		else
			set_parameter(model, &parameters[option - FIRST_PARAMETER], optarg);
	}
	if (optind < argc)
		die("unexpected '%s'; see tipctl model --help", argv[optind]);
	check_sizes(model);
	return json;
}

static double response_without(const struct read_model *model, enum cause cause)
{
	return predict(model, ALL_CAUSES & ~(1U << cause)).response;
}

static void print_json(struct read_model *model)
{
	struct json_object *report = report_new(), *group, *item;
	struct prediction prediction = predict(model, ALL_CAUSES);
	struct recommendation best = recommend(model);

	report_real(report, "response_ns", prediction.response);
	report_real(report, "baseline_ns", predict(model, 0).response);
	report_real(report, "disk_ns_per_file", prediction.disk_time);
	report_count(report, "requests_per_file", prediction.requests);
	group = report_object(report, "causes");
	for (int cause = 0; cause < CAUSES; cause++) {
		item = report_object(group, causes[cause].key);
		report_real(item, "gain_ns", share_of_gain(model, cause));
		report_real(item, "response_without_ns", response_without(model, cause));
	}
	group = report_object(report, "recommended");
	report_count(group, "fetch_size", best.fetch_size);
	report_count(group, "cache_segments", best.cache_segments);
	report_real(group, "response_ns", best.response);
	group = report_object(report, "parameters");
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++)
		report_count(group, parameters[i].key, *value_of(model, &parameters[i]));
	report_print(stdout, report, false);
}

static void print_text(struct read_model *model)
{
	struct prediction prediction = predict(model, ALL_CAUSES);
	struct recommendation best = recommend(model);

	printf("A read takes %.2f ms. A file takes %.2f ms of the disk, in %" PRIu64 " requests.\n",
	       prediction.response / 1e6, prediction.disk_time / 1e6, prediction.requests);
	printf("With none of these causes, a read would take %.2f ms.\n\n",
	       predict(model, 0).response / 1e6);
	printf("%-28s %11s %14s\n", "cause", "saves", "without it");
	for (int cause = 0; cause < CAUSES; cause++)
		printf("%-28s %8.2f ms %11.2f ms\n", causes[cause].words,
		       share_of_gain(model, cause) / 1e6, response_without(model, cause) / 1e6);
	printf("\nBest: requests of %g KiB and %" PRIu64 " cache segment%s, for %.2f ms a read.\n",
	       best.fetch_size / 1024.0, best.cache_segments, best.cache_segments == 1 ? "" : "s",
	       best.response / 1e6);
}

int cmd_model(int argc, char **argv)
{
	struct read_model model;

	(parse_options(argc, argv, &model) ? print_json : print_text)(&model);
	return 0;
}
