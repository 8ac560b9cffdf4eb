// SPDX-License-Identifier: GPL-2.0
/* Recording. */
#include <poll.h>

#include "harness.h"

/* More records than the kernel's buffer holds. */
#define FLOOD	6000

static char paths[TIP_RECORD_SLOTS][64];
static __u64 sizes[TIP_RECORD_SLOTS];

/* The next record that is no file's, or NULL if there is none now. */
static const struct tip_record *next(int tip)
{
	static _Alignas(8) char buffer[TIP_RECORD_MAX];
	static ssize_t at, size;

	for (;;) {
		const struct tip_record *record;

		if (at >= size) {
			at = 0;
			size = read(tip, buffer, sizeof(buffer));
			if (size < 0)
				return NULL;
		}
		record = (void *)(buffer + at);
		at += record->size;
		must(record->size >= sizeof(*record) && record->size % 8 == 0 && at <= size);
		must(record->slot < TIP_RECORD_SLOTS);
		if (record->type != TIP_RECORD_FILE)
			return record;
		snprintf(paths[record->slot], sizeof(*paths), "%s", (const char *)(record + 1));
		sizes[record->slot] = record->length;
	}
}

static bool next_is(int tip, int type, const char *file, __u64 size, __u64 offset, __u64 length)
{
	const struct tip_record *record = next(tip);

	return record && record->type == type && !strcmp(paths[record->slot], file) &&
	       sizes[record->slot] == size && record->offset == offset && record->length == length;
}

#define DATA	SCRATCH "/data", DATA_BLOCKS * BLOCK
#define ODD	SCRATCH "/odd\n\xff name", 5000

TEST(reads_and_faults_come_in_order)
{
	struct pollfd ready = { .events = POLLIN };
	int tip, data, odd;
	char *map;

	begin(0);
	data = open("data", O_RDONLY);
	odd = new_file("odd\n\xff name", 5000);
	map = mmap(NULL, MIB, PROT_READ, MAP_SHARED, data, 0);
	/* In small folios, whatever an earlier test has left. */
	make_cold(data);
	must(!posix_fadvise(data, 0, 0, POSIX_FADV_RANDOM) && read_blocks(data, 0, 16));
	tip = STREAM(.scope = TIP_SCOPE_TREE, .flags = TIP_CONFIG_RECORD);
	ready.fd = tip;
	EXPECT_EQ(0, poll(&ready, 1, 0));
	must(read_bytes(data, 12345, 100) && read_bytes(odd, 0, 5000));
	must(is_filled(map + 3 * BLOCK, 3 * BLOCK, 8) && is_filled(map + 2 * BLOCK, 2 * BLOCK, 8));
	must(succeeds(spawn(read_bytes(data, 12345, 100))));
	EXPECT_EQ(1, poll(&ready, 1, 0));

	EXPECT_TRUE(next_is(tip, TIP_RECORD_READ, DATA, 12345, 100));
	EXPECT_TRUE(next_is(tip, TIP_RECORD_READ, ODD, 0, 5000));
	EXPECT_TRUE(next_is(tip, TIP_RECORD_FAULT, DATA, 3 * BLOCK, BLOCK));
	EXPECT_TRUE(next_is(tip, TIP_RECORD_FAULT, DATA, 2 * BLOCK, BLOCK));
	EXPECT_TRUE(next_is(tip, TIP_RECORD_READ, DATA, 12345, 100));
	EXPECT_NULL(next(tip));
}

/* A fault may map a large folio, or the next blocks of a hint, which are then read unseen. */
TEST(mapping_is_recorded_whole_and_once)
{
	long long usual = get_number("/proc/sys/vm", "compaction_proactiveness");

	begin(0);
	/* A page that the kernel moves faults once more, and is recorded again. */
	put_number("/proc/sys/vm", "compaction_proactiveness", 0);
	for (int hinted = 0; hinted < 2; hinted++) {
		int data = open_cold("data"), tip = STREAM(.flags = TIP_CONFIG_RECORD);
		/* MAP_STACK keeps khugepaged away, which unmaps what it collapses. */
		char *map = mmap(NULL, DATA_BLOCKS * BLOCK, PROT_READ, MAP_SHARED | MAP_STACK,
				 data, 0);
		const struct tip_record *record;
		__u64 end = 0, total = 0;

		must(map != MAP_FAILED && (!hinted || !hint_blocks(tip, data, 0, DATA_BLOCKS)));
		for (__u64 at = 0; at < DATA_BLOCKS * BLOCK; at += BLOCK)
			must(is_filled(map + at, at, 8));
		while ((record = next(tip))) {
			if (strcmp(paths[record->slot], SCRATCH "/data"))
				continue;
			ASSERT_LE(record->offset, end);
			end = record->offset + record->length;
			total += record->length;
		}
		EXPECT_EQ(DATA_BLOCKS * BLOCK, end);
		EXPECT_EQ(DATA_BLOCKS * BLOCK, total);
		EXPECT_EQ(0, stats_of(tip).skipped);
		must(!munmap(map, DATA_BLOCKS * BLOCK) && !close(tip));
	}
	put_number("/proc/sys/vm", "compaction_proactiveness", usual);
}

TEST(deleted_file_is_left_out)
{
	int tip, odd;

	begin(0);
	odd = new_file("odd\n\xff name", 5000);
	tip = STREAM(.flags = TIP_CONFIG_RECORD);
	must(read_bytes(odd, 0, 100) && !unlink("odd\n\xff name") && read_bytes(odd, 100, 100));
	EXPECT_TRUE(next_is(tip, TIP_RECORD_READ, ODD, 0, 100));
	EXPECT_NULL(next(tip));
}

static bool flood(void)
{
	int data = open("data", O_RDONLY), i;
	char byte;

	for (i = 0; i < FLOOD; i++)
		if (pread(data, &byte, 1, i) != 1)
			return false;
	return true;
}

TEST(full_buffer_drops_records_and_says_how_many)
{
	const struct tip_record *record;
	int tip, kept = 0;

	begin(0);
	tip = STREAM(.flags = TIP_CONFIG_RECORD);
	ASSERT_TRUE(flood());
	for (; (record = next(tip)); kept++)
		ASSERT_EQ(kept, record->offset);
	EXPECT_LT(kept, FLOOD);
	EXPECT_EQ(FLOOD - kept, stats_of(tip).records_lost);
	must(read_bytes(open("data", O_RDONLY), 7, 1));
	record = next(tip);
	ASSERT_TRUE(record && record->type == TIP_RECORD_LOST);
	EXPECT_EQ(FLOOD - kept, record->length);
	EXPECT_TRUE(next_is(tip, TIP_RECORD_READ, DATA, 7, 1));
}

TEST(nothing_is_lost_while_the_owner_reads)
{
	int tip, i;
	pid_t reader;

	begin(0);
	tip = STREAM(.scope = TIP_SCOPE_CHILDREN, .flags = TIP_CONFIG_RECORD);
	must(!fcntl(tip, F_SETFL, 0));
	reader = spawn(flood());
	for (i = 0; i < FLOOD; i++) {
		ASSERT_TRUE(next_is(tip, TIP_RECORD_READ, DATA, i, 1));
		if (i % 256 == 0)
			usleep(20000);
	}
	EXPECT_TRUE(succeeds(reader));
	EXPECT_EQ(0, stats_of(tip).records_lost);
}

TEST_HARNESS_MAIN
