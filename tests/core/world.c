// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "world.h"

/* Keeps one run short, whatever its input. */
#define MAX_ACCESSES 60000

struct world world;
struct reached reached;

_Noreturn void fail(const char *file, int line, const char *what)
{
	fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, what);
	abort();
}

static bool mishap_happens(enum sim_mishap mishap)
{
	bool happens = world.mishap_odds[mishap] && !roll(world.mishap_odds[mishap]);

	reached.mishaps += happens;
	return happens;
}

static struct sim *new_machine(void)
{
	struct sim_model model = { .stripe = 16 };

	model.disks = CHOOSE_FROM(u32, 1, 4);
	model.slots = CHOOSE_FROM(u32, 1, 32);
	model.max_request = CHOOSE_FROM(u32, 256, 8, 1);
	model.latency = CHOOSE_FROM(u64, 1000000, 15000000, 1, TIP_MAX_TIME);
	model.transfer = CHOOSE_FROM(u64, 0, 8000);
	model.hit = CHOOSE_FROM(u64, 1000, 243000, 1, 20000000);
	model.driver = CHOOSE_FROM(u64, 3000, 580000, 0);
	model.rotational = choose(2);
	return sim_new(&model);
}

static void create(void)
{
	world.tidy = !choose(3);
	world.sim = new_machine();
	for (int i = 0; i < NR_POOLS; i++) {
		enum tip_allocator_id allocator = choose(3) == 2;

		world.pools[i] = sim_pool_new(world.sim, allocator,
					      CHOOSE_FROM(u32, 40, 1, 2, 7, 20, 130, 300, 700));
		world.pools[i]->size.large_file = CHOOSE_FROM(u32, 128, 8);
		tip_pool_resize(world.pools[i]->core, &world.pools[i]->size);
		watch_auctions(world.pools[i]->core);
	}
	for (int i = 0; i < NR_FILES; i++) {
		u32 blocks = CHOOSE_FROM(u32, 50, 0, 1, 3, 12, 200, 600, 5000, TIP_LAST_BLOCK);

		world.files[i] = sim_inode_new(world.sim, blocks);
	}
	sim_mishap_hook = mishap_happens;
}

static void destroy(void)
{
	for (int i = 0; i < NR_PROGRAMS; i++)
		if (world.programs[i].stream)
			sim_close(world.programs[i].stream);
	sim_drain(world.sim);
	check_books();
	check_closed_streams();
	sim_free(world.sim);
	sim_mishap_hook = NULL;
	REQUIRE(sim_memory.live_objects == 0);
}

void run_world(const u8 *input, size_t size)
{
	bool verbose = getenv("TIP_VERBOSE_OPERATIONS");

	world = (struct world) { input, input + size };
	create();
	while (world.input < world.input_end &&
	       world.pools[0]->core->accesses + world.pools[1]->core->accesses < MAX_ACCESSES) {
		const char *name;

		world.random += choose(256);
		world.auctions_to_check = 3;
		name = operate();
		if (verbose)
			fprintf(stderr, "byte %td: %s\n", world.input - input, name);
		for (int i = 0; i < NR_POOLS; i++) {
			sim_pool_trim(world.pools[i]);
			check_size(world.pools[i]->core);
		}
		check_books();
		reached.operations++;
	}
	destroy();
}
