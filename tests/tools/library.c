// SPDX-License-Identifier: GPL-2.0
/* libtip. Usage: library [FILE]. With FILE, 256 blocks on a disk, it needs the module. */
#include <errno.h>
#include <fcntl.h>
#include <libtip.h>
#include <string.h>

#include "check.h"

#define BLOCK	4096
#define BLOCKS	256

static const char *path;
static int tip, fd;

struct source {
	long given, count;
	int last;	/* what to return at the end */
};

/* A stride, so that no two ranges coalesce. */
static uint64_t offset_of(long turn)
{
	return turn * 37 % BLOCKS * BLOCK;
}

static int next(void *data, struct tip_range *range)
{
	struct source *source = data;

	if (source->given == source->count)
		return source->last;
	range->fd = fd;
	range->offset = offset_of(source->given++);
	range->length = BLOCK;
	return 1;
}

static void a_failed_handle_is_harmless(void)
{
	struct source source = { .count = 1 };
	struct tip_pool_stats pool;
	struct tip_feeder *feeder;
	struct tip_stats stats;
	struct tip_info info;
	int priority;

	tip = -ENOENT;
	memset(&stats, 0xff, sizeof(stats));
	EQUAL(tip_configure(tip, NULL), -ENODEV);
	EQUAL(tip_get_info(tip, &info, sizeof(info)), -ENODEV);
	EQUAL(tip_hint_fd(tip, 0, NULL, 0), -ENODEV);
	EQUAL(tip_hint_path(tip, AT_FDCWD, "a", NULL, 0), -ENODEV);
	EQUAL(tip_disclose(tip, NULL), -ENODEV);
	EQUAL(tip_cancel_hints(tip), -ENODEV);
	EQUAL(tip_wants_hints(tip), -ENODEV);
	EQUAL(tip_get_stats(tip, &stats, sizeof(stats)), -ENODEV);
	EQUAL(stats.hinted, 0);
	EQUAL(tip_next_stats(tip, 0, &stats, sizeof(stats)), -ENODEV);
	EQUAL(tip_get_pool_stats(tip, &pool, sizeof(pool)), -ENODEV);
	EQUAL(tip_next_pool_stats(tip, 0, &pool, sizeof(pool)), -ENODEV);
	EQUAL(tip_set_priority(tip, 0, 1), -ENODEV);
	EQUAL(tip_get_priority(tip, 0, &priority), -ENODEV);
	EQUAL(tip_set_temp_priority(tip, 0, 0, 1, 1), -ENODEV);
	EQUAL(tip_set_policy(tip, 0, TIP_POLICY_MRU), -ENODEV);
	EQUAL(tip_get_policy(tip, 0), -ENODEV);
	EQUAL(tip_set_class(tip, 0, TIP_CLASS_TEMPORAL), -ENODEV);
	EQUAL(tip_get_class(tip, 0), -ENODEV);
	EQUAL(tip_manage_cgroup(tip, 0), -ENODEV);
	EQUAL(tip_unmanage_cgroup(tip, 0), -ENODEV);
	EQUAL(tip_read_records(tip, &stats, sizeof(stats)), -ENODEV);
	EQUAL(tip_disclose_loop(tip, next, &source, 2), -ENODEV);
	EQUAL(tip_feeder_new(tip, next, &source, &feeder), -ENODEV);
	EQUAL(tip_feed(feeder), -ENODEV);
	EQUAL(tip_feeder_start(feeder), -ENODEV);
	EQUAL(tip_feeder_free(feeder), -ENODEV);
	EQUAL(tip_close(tip), -ENODEV);
	EQUAL(source.given, 0);
}

static void set_up(void)
{
	fd = open(path, O_RDONLY);
	HOLDS(fd >= 0);
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	tip = tip_open();
	HOLDS(tip >= 0);
}

static void read_turn(long turn)
{
	char block[BLOCK];

	EQUAL(pread(fd, block, BLOCK, offset_of(turn)), BLOCK);
}

static struct tip_stats stats_now(void)
{
	struct tip_stats stats;

	EQUAL(tip_get_stats(tip, &stats, sizeof(stats)), 0);
	return stats;
}

static void hints_and_refusals_get_through(void)
{
	struct tip_extent extents[] = { { offset_of(1), BLOCK }, { offset_of(2), BLOCK }, { } };

	set_up();
	EQUAL(fcntl(tip, F_GETFD), FD_CLOEXEC);
	EQUAL(tip_hint_fd(tip, fd, extents, 3), -ERANGE);
	EQUAL(tip_hint_fd(tip, -1, NULL, 0), -EBADF);
	EQUAL(tip_hint_path(tip, fd, NULL, NULL, 0), -EFAULT);
	EQUAL(tip_hint_fd(tip, fd, extents, 0), 0);
	EQUAL(tip_hint_fd(tip, fd, extents, 2), 0);
	read_turn(1);
	EQUAL(tip_cancel_hints(tip), 0);
	EQUAL(stats_now().consumed, 1);
	EQUAL(stats_now().skipped, 1);
	EQUAL(tip_close(tip), 0);
	EQUAL(tip_wants_hints(tip), -EBADF);
}

static void advice_comes_back(void)
{
	int priority;

	set_up();
	EQUAL(tip_set_priority(tip, fd, -3), 0);
	EQUAL(tip_get_priority(tip, fd, &priority), 0);
	EQUAL(priority, -3);
	EQUAL(tip_set_priority(tip, fd, TIP_PRIORITY_MAX + 1), -ERANGE);
	EQUAL(tip_get_policy(tip, -3), TIP_POLICY_LRU);
	EQUAL(tip_set_policy(tip, -3, TIP_POLICY_MRU), 0);
	EQUAL(tip_get_policy(tip, -3), TIP_POLICY_MRU);
	EQUAL(tip_set_class(tip, fd, TIP_CLASS_TEMPORAL), 0);
	EQUAL(tip_get_class(tip, fd), TIP_CLASS_TEMPORAL);
	EQUAL(tip_set_temp_priority(tip, fd, 0, BLOCK, -1), 0);
}

static void an_endless_source_is_taken_a_little_at_a_time(void)
{
	struct source source = { .count = -1 };
	struct tip_feeder *feeder;

	set_up();
	EQUAL(tip_feeder_new(tip, next, &source, &feeder), 0);
	for (int i = 0; i < 100; i++)
		EQUAL(tip_feed(feeder), 1);
	HOLDS(source.given > 0 && source.given < 300000);
	EQUAL(tip_wants_hints(tip), 0);
	EQUAL(tip_feeder_start(feeder), 0);
	EQUAL(tip_feed(feeder), -EBUSY);
	EQUAL(tip_feeder_free(feeder), 0);
}

static void the_thread_keeps_the_stream_fed(void)
{
	struct source source = { .count = -1 };
	struct tip_feeder *feeder;
	long turns;

	set_up();
	EQUAL(tip_feeder_new(tip, next, &source, &feeder), 0);
	while (tip_wants_hints(tip))
		EQUAL(tip_feed(feeder), 1);
	turns = source.given + 1000;
	EQUAL(tip_feeder_start(feeder), 0);
	for (long turn = 0; turn < turns; turn++) {
		while (turn % 100 == 0 && stats_now().pending_extents < 100)
			usleep(1000);
		read_turn(turn);
	}
	EQUAL(stats_now().consumed, turns);
	EQUAL(tip_feeder_free(feeder), 0);
}

static void a_source_s_error_keeps_what_came_before(void)
{
	struct source source = { .count = 5, .last = -EIO };
	struct tip_feeder *feeder;

	set_up();
	EQUAL(tip_feeder_new(tip, next, &source, &feeder), 0);
	EQUAL(tip_feed(feeder), -EIO);
	EQUAL(tip_feeder_free(feeder), -EIO);
	EQUAL(stats_now().pending_extents, 5);
}

static void a_loop_is_disclosed_once(void)
{
	struct source endless = { .count = -1 }, source = { .count = 10 };

	set_up();
	EQUAL(tip_disclose_loop(tip, next, &endless, 2), -E2BIG);
	EQUAL(tip_disclose_loop(tip, next, &source, TIP_REPEAT_FOREVER), 0);
	for (int turn = 0; turn < 50; turn++)
		read_turn(turn % 10);
	EQUAL(stats_now().consumed, 50);
}

int main(int argc, char **argv)
{
	static const struct test absent[] = { TEST(a_failed_handle_is_harmless), { } };
	static const struct test present[] = {
		TEST(hints_and_refusals_get_through),
		TEST(advice_comes_back),
		TEST(an_endless_source_is_taken_a_little_at_a_time),
		TEST(the_thread_keeps_the_stream_fed),
		TEST(a_source_s_error_keeps_what_came_before),
		TEST(a_loop_is_disclosed_once),
		{ }
	};

	path = argv[1];
	return run_tests(argc > 1 ? present : absent);
}
