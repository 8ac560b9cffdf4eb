// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: seeded FIRST [COUNT [FOLDER]]
 * The random operations, for each of COUNT seeds. With FOLDER, their inputs are
 * written there instead, as a corpus for the fuzzer.
 */
#include <err.h>
#include <sanitizer/common_interface_defs.h>
#include <stdio.h>

#include "world.h"

#define INPUT_SIZE	1200
/* This many seeds must reach everything that is counted. */
#define ENOUGH_SEEDS	50

static u64 seed;

static void name_seed(void)
{
	fprintf(stderr, "to repeat: %s %llu\n", "build/sanitized/seeded", seed);
}

const char *__asan_default_options(void)
{
	return "handle_abort=1:handle_sigill=1";
}

static void save(const char *folder, const u8 *input, size_t size)
{
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%llu", folder, seed);
	file = fopen(path, "w");
	if (!file || fwrite(input, size, 1, file) != 1 || fclose(file))
		err(1, "%s", path);
}

static bool show(const char *what, u64 count)
{
	printf("%llu %s\n", count, what);
	return count;
}

static bool reached_everything(void)
{
	bool all = show("operations", reached.operations);

	all &= show("victims compared with brute force", reached.auctions);
	all &= show("searches compared with brute force", reached.lookups);
	all &= show("victims chosen by their owners", reached.substitutions);
	all &= show("mishaps", reached.mishaps);
	all &= show("blocks prefetched on time", reached.on_time);
	all &= show("blocks prefetched late", reached.late);
	all &= show("blocks prefetched in vain", reached.wasted);
	return show("blocks guessed", reached.guessed) && all;
}

int main(int argc, char **argv)
{
	u64 first = argc > 1 ? strtoull(argv[1], NULL, 10) : 1;
	u64 count = argc > 2 ? strtoull(argv[2], NULL, 10) : 1;
	u8 input[INPUT_SIZE];

	__sanitizer_set_death_callback(name_seed);
	for (seed = first; seed < first + count; seed++) {
		u64 state = seed << 32;

		for (int i = 0; i < INPUT_SIZE; i++)
			input[i] = random_below(&state, 256);
		if (argc > 3)
			save(argv[3], input, INPUT_SIZE / 2);
		else
			run_world(input, INPUT_SIZE);
	}
	return argc <= 3 && !reached_everything() && count >= ENOUGH_SEEDS;
}
