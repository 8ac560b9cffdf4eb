// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: bench-replay SCRIPT ENGINE [NAME=NUMBER...]
 *
 * Plays a workload in the current folder, and reports what it read as JSON.
 * It stands in for fio where a workload discloses as it goes, where a peer
 * needs posix_fadvise, and where fio itself would not fit the memory limit.
 */
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "replay.h"

static const struct engine *find_engine(const char *name)
{
	static const struct engine plain_engine = { .name = "plain" };
	static const struct engine *const engines[] = {
		&plain_engine, &tip_engine, &fadvise_engine, &keep_engine, &uring_engine,
		&direct_engine, &threads_engine, &flood_engine, NULL,
	};

	for (size_t i = 0; engines[i]; i++)
		if (!strcmp(engines[i]->name, name))
			return engines[i];
	errx(2, "unknown engine '%s'", name);
}

static void limit_cpu(uint64_t seconds)
{
	struct rlimit limit = { seconds, seconds + 1 }, no_core = { 0, 0 };

	if (seconds && (setrlimit(RLIMIT_CORE, &no_core) || setrlimit(RLIMIT_CPU, &limit)))
		err(1, "setrlimit");
}

int main(int argc, char **argv)
{
	const struct engine *engine;
	struct reader reader = { 0 };

	if (argc < 3)
		errx(2, "usage: bench-replay SCRIPT ENGINE [NAME=NUMBER...]");
	engine = find_engine(argv[2]);
	script_load(argv[1], argv + 3);
	limit_cpu(option("cpu_seconds"));
	reader.buffer = allocate(script.head.max_read);
	play_start(engine);
	if (engine->start)
		engine->start();
	if (engine->play)
		engine->play(&reader);
	else
		play_ops(&reader, 0, script.head.nr_ops);
	printf("{");
	play_report(&reader);
	if (engine->finish)
		engine->finish();
	printf("}\n");
	return 0;
}
