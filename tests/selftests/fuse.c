// SPDX-License-Identifier: GPL-2.0
/* A FUSE server that any user might run: it never answers for one name, and renumbers files. */
#include <linux/fuse.h>
#include <sched.h>
#include <sys/uio.h>

#include "harness.h"

#define MOUNT		"/tmp/tip-fuse"
#define FILE_BLOCKS	64

struct request {
	struct fuse_in_header header;
	union {
		struct fuse_read_in read;
		char name[FUSE_MIN_READ_BUFFER];
	};
};

static int *unanswered;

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
		      .max_readahead = MIB, .flags = FUSE_ASYNC_READ | FUSE_PARALLEL_DIROPS);
		break;
	case FUSE_LOOKUP:
		if (strcmp(request->name, "file"))
			++*unanswered;
		else
			REPLY(fuse_entry_out, .nodeid = 2, .attr = attributes(2));
		break;
	case FUSE_GETATTR:
		REPLY(fuse_attr_out, .attr = attributes(request->header.nodeid));
		break;
	case FUSE_OPEN:
		REPLY(fuse_open_out, .open_flags = FOPEN_KEEP_CACHE);
		break;
	case FUSE_READ:
		fill(data, request->read.offset, request->read.size);
		reply(fuse, request, 0, data, request->read.size);
		break;
	case FUSE_FORGET:
	case FUSE_BATCH_FORGET:
		break;
	case FUSE_FLUSH:
	case FUSE_RELEASE:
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

	unanswered = mmap(NULL, BLOCK, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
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
	EXPECT_TRUE(eventually(__atomic_load_n(unanswered, __ATOMIC_RELAXED) == 8 * 4));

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

TEST_HARNESS_MAIN
