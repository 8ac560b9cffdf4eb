// SPDX-License-Identifier: GPL-2.0
/* A FUSE server that any user might run: it leaves some requests unanswered, and renumbers files. */
#include <linux/fuse.h>
#include <sched.h>
#include <sys/uio.h>

#include "harness.h"

#define MOUNT		"/tmp/tip-fuse"
#define FILE_BLOCKS	1024

enum node {
	FILE_NODE = 2,
	STUCK_NODE,	/* its reads are never answered */
};

struct request {
	struct fuse_in_header header;
	union {
		struct fuse_read_in read;
		char name[FUSE_MIN_READ_BUFFER];
	};
};

/* Shared with the server. */
static struct {
	int unanswered;
	int blocks_read;
	int releases;
} *counts;

#define COUNT_OF(name) __atomic_load_n(&counts->name, __ATOMIC_RELAXED)

static __u32 open_flags = FOPEN_KEEP_CACHE;
static __u16 congestion_threshold;

static void reply(int fuse, const struct request *request, int error, void *body, size_t size)
{
	struct fuse_out_header header = { sizeof(header) + size, -error, request->header.unique };
	struct iovec parts[] = { { &header, sizeof(header) }, { body, size } };

	must(writev(fuse, parts, 2) > 0 || errno == ENOENT);
}

static struct fuse_attr attributes(__u64 node)
{
	static __u64 number = 100;

	return (struct fuse_attr) {
		.ino = number++,
		.size = FILE_BLOCKS * BLOCK,
		.mode = node == FUSE_ROOT_ID ? S_IFDIR | 0755 : S_IFREG | 0666,
		.nlink = 1,
	};
}

#define REPLY(type, ...) \
	reply(fuse, request, 0, &(struct type) { __VA_ARGS__ }, sizeof(struct type))

static void answer(int fuse, const struct request *request)
{
	static char data[FILE_BLOCKS * BLOCK];

	switch (request->header.opcode) {
	case FUSE_INIT:
		REPLY(fuse_init_out, .major = FUSE_KERNEL_VERSION, .minor = 31, .max_write = 4096,
		      .max_readahead = MIB, .flags = FUSE_ASYNC_READ | FUSE_PARALLEL_DIROPS,
		      .congestion_threshold = congestion_threshold);
		break;
	case FUSE_LOOKUP:
		if (!strcmp(request->name, "file"))
			REPLY(fuse_entry_out, .nodeid = FILE_NODE, .attr = attributes(FILE_NODE));
		else if (!strcmp(request->name, "stuck"))
			REPLY(fuse_entry_out, .nodeid = STUCK_NODE, .attr = attributes(STUCK_NODE));
		else
			counts->unanswered++;
		break;
	case FUSE_GETATTR:
		REPLY(fuse_attr_out, .attr = attributes(request->header.nodeid));
		break;
	case FUSE_OPEN:
		REPLY(fuse_open_out, .open_flags = open_flags);
		break;
	case FUSE_READ:
		if (request->header.nodeid == STUCK_NODE) {
			counts->unanswered++;
			break;
		}
		counts->blocks_read += request->read.size / BLOCK;
		fill(data, request->read.offset, request->read.size);
		reply(fuse, request, 0, data, request->read.size);
		break;
	case FUSE_FORGET:
	case FUSE_BATCH_FORGET:
		break;
	case FUSE_RELEASE:
		counts->releases++;
		reply(fuse, request, 0, NULL, 0);
		break;
	case FUSE_FLUSH:
		reply(fuse, request, 0, NULL, 0);
		break;
	default:
		reply(fuse, request, EOPNOTSUPP, NULL, 0);
	}
}

static bool serve(int fuse)
{
	struct request request;

	while (read(fuse, &request, sizeof(request)) > 0)
		answer(fuse, &request);
	return errno == ENODEV;
}

static pid_t start_server(void)
{
	int fuse = open("/dev/fuse", O_RDWR);
	char options[128];
	pid_t server;

	counts = mmap(NULL, BLOCK, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	snprintf(options, sizeof(options), "fd=%d,rootmode=40000,user_id=0,group_id=0,allow_other",
		 fuse);
	mkdir(MOUNT, 0755);
	must(!unshare(CLONE_NEWNS) && !mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	must(!mount("test", MOUNT, "fuse", 0, options));
	server = spawn(serve(fuse));
	close(fuse);
	/* Until it has answered once, lookups in a folder go one at a time. */
	must(!stat(MOUNT, &(struct stat) {}));
	return server;
}

TEST(hung_mount_stalls_no_other_user)
{
	int alice[8], bob, other, i;
	char path[64];
	pid_t server;

	begin(0);
	other = open_cold("other");
	server = start_server();
	act_as(ALICE);
	for (i = 0; i < 8 * 4; i++) {
		if (i < 8)
			alice[i] = STREAM();
		snprintf(path, sizeof(path), MOUNT "/%d", i);
		EXPECT_EQ(0, hint_name(alice[i % 8], path));
	}
	EXPECT_TRUE(eventually(COUNT_OF(unanswered) == 8 * 4));

	act_as(BOB);
	bob = STREAM();
	EXPECT_EQ(stats_of(alice[0]).pool_id, stats_of(bob).pool_id);
	EXPECT_EQ(0, hint(bob, AT_FDCWD, "other", &(struct tip_extent) { 0, 16 * BLOCK }, 1));
	EXPECT_TRUE(eventually(cached(other) == 16) && read_blocks(other, 0, 16));
	EXPECT_EQ(0, close(bob));
	EXPECT_EQ(0, close(alice[0]));

	act_as(0);
	kill_and_reap(server);
	EXPECT_TRUE(eventually(stats_of(alice[1]).missing_files == 4));
}

TEST(renumbered_file_is_forgotten_with_its_inode)
{
	int tip, fd, i;
	pid_t server;

	begin(0);
	server = start_server();
	tip = STREAM(.pool_bytes = 32 * BLOCK, .flags = TIP_CONFIG_NO_DETECT);
	fd = open(MOUNT "/file", O_RDONLY);
	for (i = 0; i < 4; i++)
		EXPECT_TRUE(read_blocks(fd, 4 * i, 4) && !fstat(fd, &(struct stat) {}));
	EXPECT_EQ(16, pool_of(tip).resident);
	must(!close(fd) && eventually(!umount(MOUNT)) && succeeds(server));
	EXPECT_EQ(0, pool_of(tip).resident);
	/* Any buffer that were left would be evicted now. */
	EXPECT_TRUE(read_blocks(open_cold("other"), 0, 128));
}

TEST(name_is_prefetched_where_an_open_keeps_the_cache)
{
	pid_t server;
	int tip;

	begin(0);
	server = start_server();
	tip = STREAM();
	must(!hint(tip, AT_FDCWD, MOUNT "/file", &(struct tip_extent) { 0, 16 * BLOCK }, 1));
	EXPECT_TRUE(eventually(COUNT_OF(blocks_read) == 16));
	EXPECT_TRUE(read_blocks(open(MOUNT "/file", O_RDONLY), 0, 16));
	EXPECT_EQ(16, COUNT_OF(blocks_read));
	kill_and_reap(server);
}

TEST(nothing_is_fetched_twice_where_an_open_empties_the_cache)
{
	struct tip_extent extents[32];
	pid_t server;
	int tip, fd;

	begin(0);
	open_flags = 0;
	server = start_server();
	tip = STREAM();
	scatter(extents, 32, 1, 4);
	must(!hint(tip, AT_FDCWD, MOUNT "/file", extents, 32));
	/* Two trial opens tell the module what this server does, and empty the cache. */
	must(eventually(stats_of(tip).hinted == 32 && COUNT_OF(releases) == 2));
	usleep(300000);
	fd = open(MOUNT "/file", O_RDONLY);
	EXPECT_TRUE(read_extents(fd, extents, 32));
	EXPECT_EQ(32, COUNT_OF(blocks_read));
	EXPECT_EQ(32, stats_of(tip).consumed);
	EXPECT_GE(stats_of(tip).prefetched, 24);

	/* Nor does another stream's hint take what the reader has. */
	tip = STREAM();
	must(!hint(tip, AT_FDCWD, MOUNT "/file", extents, 32));
	usleep(300000);
	EXPECT_EQ(32, cached(fd));
	kill_and_reap(server);
}

TEST(congested_server_gets_no_guesses)
{
	uint64_t fetched, guessed;
	int tip, fd, next;
	pid_t server;

	begin(0);
	always_lead();
	congestion_threshold = 8;
	server = start_server();
	tip = STREAM();
	fd = open(MOUNT "/file", O_RDONLY);
	for (next = 0; next < 16; next++)
		must(read_blocks(fd, next, 1));
	guessed = stats_of(tip).guessed;
	fetched = stats_of(tip).demand_fetched + guessed;
	must(eventually(cached(fd) == fetched));
	for (int i = 0, stuck = open(MOUNT "/stuck", O_RDONLY); i < congestion_threshold; i++)
		must(!posix_fadvise(stuck, 2 * i * BLOCK, BLOCK, POSIX_FADV_WILLNEED));
	must(eventually(COUNT_OF(unanswered) == congestion_threshold));

	while (next < (int)fetched)
		must(read_blocks(fd, next++, 1));
	ASSERT_GT(stats_of(tip).guessed, guessed);
	EXPECT_TRUE(eventually(pool_of(tip).lost || COUNT_OF(blocks_read) > (int)fetched));
	EXPECT_EQ(fetched, COUNT_OF(blocks_read));
	kill_and_reap(server);
}

TEST_HARNESS_MAIN
