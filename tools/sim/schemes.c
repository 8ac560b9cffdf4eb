// SPDX-License-Identifier: GPL-2.0
/* tipctl sim --scheme. */
#include <string.h>

#include "counters.h"
#include "schemes.h"
#include "util.h"

struct result {
	struct scheme_counts counts;
	char *layout;
};

struct attribute_cache {
	struct subcache *by_attribute[ATTRIBUTES];
	struct scheme_counts counts;
};

static void serve(void *context, const struct request *request)
{
	struct attribute_cache *cache = context;

	if (cache->by_attribute[request->attribute])
		subcache_serve(cache->by_attribute[request->attribute], request);
	else
		cache->counts.reads += !request->write;
}

static struct result run_fixed(const struct options *options, const struct trace *trace,
			       const struct scheme *scheme)
{
	struct subcache *subcaches[ATTRIBUTES];
	struct attribute_cache cache = {};

	for (u32 i = 0; i < scheme->count; i++) {
		subcaches[i] = subcache_new(&scheme->partitions[i], &cache.counts);
		for (int attribute = 0; attribute < ATTRIBUTES; attribute++)
			if (scheme->partitions[i].attributes & BIT(attribute))
				cache.by_attribute[attribute] = subcaches[i];
	}
	list_requests(trace, options->setup.large_file, serve, &cache);
	for (u32 i = 0; i < scheme->count; i++)
		subcache_free(subcaches[i]);
	return (struct result) { cache.counts, scheme_format(scheme) };
}

/*
 * Inodes and directories are not the core's, so they get the variable scheme's ID
 * subcache. The core has the rest, and no hints. Each request that it sends to the
 * device counts as a miss, readahead too.
 */
static struct result run_adaptive(const struct options *options, const struct trace *trace)
{
	struct scheme scheme = scheme_parse("variable", options->pool_bytes);
	struct setup setup = options->setup;
	struct outcome outcome;
	struct result result;
	char *fixed;

	scheme.count = 1;
	setup.hints = false;
	setup.pool = (options->pool_bytes - scheme.partitions[0].size) / trace->block_size;
	if (!setup.pool)
		die("--pool leaves no block beside the ID subcache");
	result = run_fixed(options, trace, &scheme);
	replay_core(trace, &setup, &outcome);
	result.counts.read_misses += outcome.totals.requests;
	result.counts.read_bytes += outcome.totals.fetches * trace->block_size;
	result.counts.write_expulsions += outcome.totals.expulsions;
	fixed = result.layout;
	result.layout = format_text("%s, a pool of %u blocks", fixed, setup.pool);
	free(fixed);
	return result;
}

static struct result run_scheme(const struct options *options, const struct trace *trace,
				const char *text)
{
	struct scheme scheme;

	if (!strcmp(text, "adaptive"))
		return run_adaptive(options, trace);
	scheme = scheme_parse(text, options->pool_bytes);
	return run_fixed(options, trace, &scheme);
}

static void print_text(const struct options *options, const struct result *results)
{
	printf("%10s %11s %10s %16s  %s\n", "reads", "read misses", "bytes read",
	       "write expulsions", "scheme");
	for (const struct result *at = results; at < results + options->nr_schemes; at++)
		printf("%10llu %11llu %10s %16llu  %s\n", at->counts.reads, at->counts.read_misses,
		       short_size(at->counts.read_bytes).text, at->counts.write_expulsions,
		       at->layout);
}

static void print_json(const struct options *options, const struct result *results)
{
	struct json_object *report = report_new(), *list;

	report_count(report, "cache_bytes", options->pool_bytes);
	list = report_array(report, "schemes");
	for (size_t i = 0; i < options->nr_schemes; i++) {
		const struct scheme_counts *counts = &results[i].counts;
		struct json_object *object = report_object(list, NULL);

		report_text(object, "scheme", options->schemes[i]);
		report_text(object, "layout", results[i].layout);
		report_count(object, "reads", counts->reads);
		report_count(object, "read_misses", counts->read_misses);
		report_count(object, "read_bytes", counts->read_bytes);
		report_count(object, "write_expulsions", counts->write_expulsions);
	}
	report_print(stdout, report, false);
}

void compare_schemes(const struct options *options, const struct trace *trace)
{
	struct result *results = must(calloc(options->nr_schemes, sizeof(*results)));

	for (size_t i = 0; i < options->nr_schemes; i++)
		results[i] = run_scheme(options, trace, options->schemes[i]);
	(options->json ? print_json : print_text)(options, results);
	for (size_t i = 0; i < options->nr_schemes; i++)
		free(results[i].layout);
	free(results);
}
