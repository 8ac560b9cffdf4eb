// SPDX-License-Identifier: GPL-2.0
/* Each refusal of Documentation/ioctl.rst. This is built for 32 bits too. */
#include <limits.h>

#include "harness.h"

static const struct {
	unsigned long command;
	unsigned int size;
} calls[] = {
	{ TIP_IOC_INFO, 56 },
	{ TIP_IOC_CONFIGURE, 64 },
	{ TIP_IOC_DISCLOSE, 40 },
	{ TIP_IOC_CANCEL, 8 },
	{ TIP_IOC_STATS, 224 },
	{ TIP_IOC_POOL_STATS, 432 },
	{ TIP_IOC_ADVISE, 40 },
	{ TIP_IOC_MANAGE, 16 },
	{ TIP_IOC_ATTACH, 8 },
	{ TIP_IOC_CACHED, 32 },
};

static const struct tip_extent one_block = { 0, BLOCK };
static int tip, data;

static void set_up(long long limit)
{
	begin(limit);
	data = open_cold("data");
	tip = STREAM();
}

/* A stream that has taken a hint or advice can no longer be configured. */
static bool is_untouched(void)
{
	struct tip_stats stats = stats_of(tip);

	return !stats.hinted && !stats.pending_extents && !stats.prefetched &&
	       !stats.direct_files && !stats.uncacheable_files && !stats.timing &&
	       !pool_of(tip).state && !CONFIGURE(tip);
}

#define EXPECT_REFUSAL(error, result) do {	\
	EXPECT_EQ(-(error), (result));		\
	EXPECT_TRUE(is_untouched());		\
} while (0)

/* Two pages that can be used, and then one that cannot. */
static char *guarded_pages(void)
{
	char *pages = mmap(NULL, 3 * BLOCK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			   -1, 0);

	must(pages != MAP_FAILED && !mprotect(pages + 2 * BLOCK, BLOCK, PROT_NONE));
	return pages;
}

static int call_with(unsigned long command, void *argument, __u32 size, __u32 flags)
{
	memcpy(argument, (__u32[]) { size, flags }, 2 * sizeof(__u32));
	return call(tip, command, argument);
}

TEST(info)
{
	struct tip_info info = { .size = sizeof(info) };

	set_up(0);
	ASSERT_EQ(0, call(tip, TIP_IOC_INFO, &info));
	EXPECT_EQ(TIP_ABI_VERSION, info.abi_version);
	EXPECT_EQ(BLOCK, info.block_size);
	EXPECT_EQ(0x3f, info.features & 0x3f);
	EXPECT_EQ(0, info.flags);
	EXPECT_EQ(get_number(PARAMETERS, "max_streams"), info.max_streams);
	EXPECT_EQ(get_number(PARAMETERS, "max_extents"), info.max_extents);
	EXPECT_EQ(get_number(PARAMETERS, "max_names"), info.max_names);
	EXPECT_EQ(get_number(PARAMETERS, "max_files"), info.max_files);
}

TEST(rules_for_every_call)
{
	char *page = guarded_pages(), *end = page + 2 * BLOCK;
	unsigned int i;

	set_up(0);
	EXPECT_REFUSAL(ENOTTY, call(tip, TIP_IOC_INFO - 1, page));
	EXPECT_REFUSAL(ENOTTY, call(tip, _IO(TIP_IOC_TYPE, 0xff), page));
	for (i = 0; i < COUNT(calls); i++) {
		unsigned long command = calls[i].command;
		unsigned int size = calls[i].size;

		memset(page, 0, 2 * BLOCK);
		EXPECT_EQ(-EFAULT, call(tip, command, NULL));
		memcpy(end - sizeof(size), &size, sizeof(size));
		EXPECT_EQ(-EFAULT, call(tip, command, end - sizeof(size)));
		EXPECT_EQ(-EINVAL, call_with(command, page, 0, 0));
		EXPECT_EQ(-EINVAL, call_with(command, page, size - 1, 0));
		EXPECT_EQ(-EINVAL, call_with(command, page, size, 1U << 31));
		EXPECT_EQ(-E2BIG, call_with(command, page, BLOCK + 1, 0));
		page[BLOCK - 1] = 1;
		EXPECT_REFUSAL(E2BIG, call_with(command, page, BLOCK, 0));
	}
}

TEST(first_layouts_and_larger_ones_are_taken)
{
	char *page = guarded_pages();
	unsigned int i, larger;

	set_up(0);
	for (i = 0; i < 2 * COUNT(calls); i++) {
		unsigned long command = calls[i / 2].command;

		larger = i % 2 ? 1024 : 0;
		memset(page, 0, BLOCK);
		if (command == TIP_IOC_DISCLOSE)
			((struct tip_disclosure *)page)->hint_size = 32 + larger;
		if (command == TIP_IOC_ADVISE)
			((struct tip_advice *)page)->op = TIP_GET_POLICY;
		if (command == TIP_IOC_CACHED)
			((struct tip_cached *)page)->path = (uintptr_t)"data";
		if (command == TIP_IOC_ATTACH) {
			close(tip);
			tip = STREAM();
		}
		/* Standard input is no cgroup, but the size is checked first. */
		EXPECT_EQ(command == TIP_IOC_MANAGE ? -EBADF : 0,
			  call_with(command, page, calls[i / 2].size + larger, 0));
	}
}

TEST(call_that_cannot_reply_does_not_act)
{
	struct tip_disclosure *disclosure = (void *)guarded_pages();
	struct tip_hint whole;

	set_up(0);
	whole = make_hint(data, NULL, NULL, 0);
	*disclosure = (struct tip_disclosure) {
		.size = sizeof(*disclosure), .hints = (uintptr_t)&whole,
		.nr_hints = 1, .hint_size = sizeof(whole),
	};
	must(!mprotect(disclosure, BLOCK, PROT_READ));
	EXPECT_REFUSAL(EFAULT, call(tip, TIP_IOC_DISCLOSE, disclosure));
}

TEST(configure_refusals)
{
	const __u64 too_long = 60000000001ULL;

	set_up(0);
	EXPECT_REFUSAL(EINVAL, CONFIGURE(tip, .scope = TIP_SCOPE_NONE + 1, .timing = 1));
	EXPECT_REFUSAL(EINVAL, CONFIGURE(tip, .timing = TIP_TIMING_NONE + 1));
	EXPECT_REFUSAL(EINVAL, CONFIGURE(tip, .allocator = TIP_ALLOCATOR_LRU_SP + 1));
	EXPECT_REFUSAL(ERANGE, CONFIGURE(tip, .pool_bytes = 16 * BLOCK - 1));
	EXPECT_REFUSAL(ERANGE, CONFIGURE(tip, .horizon_bytes = BLOCK - 1));
	EXPECT_REFUSAL(ERANGE, CONFIGURE(tip, .batch = 65, .pool_bytes = MIB));
	EXPECT_REFUSAL(ERANGE, CONFIGURE(tip, .t_disk_ns = too_long));
	EXPECT_REFUSAL(ERANGE, CONFIGURE(tip, .t_hit_ns = too_long));
	EXPECT_REFUSAL(ERANGE, CONFIGURE(tip, .t_driver_ns = too_long));
	EXPECT_EQ(0, CONFIGURE(tip, .pool_bytes = 16 * BLOCK, .batch = 64,
			       .t_disk_ns = too_long - 1));
}

TEST(configure_comes_first)
{
	int advised, recording;

	set_up(0);
	advised = STREAM();
	recording = STREAM(.flags = TIP_CONFIG_RECORD);
	ASSERT_EQ(0, hint_blocks(tip, data, 0, 1));
	ASSERT_EQ(0, ADVISE(advised, .op = TIP_SET_POLICY, .value = TIP_POLICY_MRU));
	EXPECT_EQ(-EBUSY, CONFIGURE(tip, .timing = TIP_TIMING_NONE));
	EXPECT_EQ(-EBUSY, CONFIGURE(advised));
	EXPECT_EQ(-EBUSY, CONFIGURE(recording));
	EXPECT_EQ(TIP_TIMING_ADAPTIVE, stats_of(tip).timing);
}

/* Behind two sound hints, which must be refused with it. */
static int disclose_third(struct tip_hint third)
{
	struct tip_hint hints[] = {
		make_hint(data, NULL, &one_block, 1), make_hint(AT_FDCWD, "other", NULL, 0), third
	};
	struct tip_disclosure disclosure = {
		.size = sizeof(disclosure), .hints = (uintptr_t)hints,
		.nr_hints = COUNT(hints), .hint_size = sizeof(*hints),
	};
	int err = call(tip, TIP_IOC_DISCLOSE, &disclosure);

	must(disclosure.refused == (err ? 2 : TIP_NO_HINT));
	return err;
}

#define THIRD(...) disclose_third(make_hint(__VA_ARGS__))

TEST(bad_descriptors)
{
	int ends[2];

	set_up(0);
	must(!pipe(ends));
	EXPECT_REFUSAL(EBADF, THIRD(999, NULL, NULL, 0));
	EXPECT_REFUSAL(EBADF, THIRD(AT_FDCWD, NULL, NULL, 0));
	EXPECT_REFUSAL(EBADF, THIRD(open("data", O_PATH), NULL, NULL, 0));
	EXPECT_REFUSAL(EACCES, THIRD(open("data", O_WRONLY), NULL, NULL, 0));
	EXPECT_REFUSAL(EACCES, THIRD(open("data", O_ACCMODE), NULL, NULL, 0));
	EXPECT_REFUSAL(ESPIPE, THIRD(ends[0], NULL, NULL, 0));
	EXPECT_REFUSAL(ESPIPE, THIRD(open(".", O_RDONLY), NULL, NULL, 0));
	EXPECT_REFUSAL(ESPIPE, THIRD(tip, NULL, NULL, 0));
	EXPECT_EQ(0, cached(data));
}

TEST(bad_paths)
{
	char *page = guarded_pages(), *end = page + 2 * BLOCK;

	set_up(0);
	memset(page, 'x', 2 * BLOCK);
	EXPECT_REFUSAL(EBADF, THIRD(999, "data", NULL, 0));
	EXPECT_REFUSAL(ENOTDIR, THIRD(data, "data", NULL, 0));
	EXPECT_REFUSAL(ENOENT, THIRD(AT_FDCWD, "", NULL, 0));
	EXPECT_REFUSAL(EFAULT, THIRD(AT_FDCWD, end - 10, NULL, 0));
	page[PATH_MAX] = 0;
	EXPECT_REFUSAL(ENAMETOOLONG, THIRD(AT_FDCWD, page, NULL, 0));
	EXPECT_EQ(0, THIRD(AT_FDCWD, page + 1, NULL, 0));
}

TEST(bad_extents)
{
	struct tip_extent *last = (struct tip_extent *)(guarded_pages() + 2 * BLOCK) - 1;

	set_up(0);
	EXPECT_REFUSAL(ERANGE, THIRD(data, NULL, last, 1));
	*last = (struct tip_extent) { INT64_MAX, 1 };
	EXPECT_REFUSAL(EOVERFLOW, THIRD(data, NULL, last, 1));
	*last = (struct tip_extent) { 2, UINT64_MAX };
	EXPECT_REFUSAL(EOVERFLOW, THIRD(AT_FDCWD, "data", last, 1));
	*last = (struct tip_extent) { UINT64_MAX, 2 };
	EXPECT_REFUSAL(EOVERFLOW, THIRD(data, NULL, last, 1));
	*last = (struct tip_extent) { INT64_MAX - 1, 1 };
	EXPECT_REFUSAL(EFAULT, THIRD(data, NULL, last, 2));
	EXPECT_EQ(0, THIRD(data, NULL, last, 1));
}

TEST(bad_hints)
{
	struct tip_hint whole, bad;

	set_up(0);
	whole = make_hint(data, NULL, NULL, 0);
	EXPECT_REFUSAL(EINVAL, THIRD(data, NULL, &one_block, 0));
	EXPECT_REFUSAL(EINVAL, THIRD(data, NULL, NULL, 1));
	bad = whole;
	bad.extents = (uintptr_t)&one_block;
	EXPECT_REFUSAL(EINVAL, disclose_third(bad));
	bad = whole;
	bad.flags |= 1U << 31;
	EXPECT_REFUSAL(EINVAL, disclose_third(bad));
	bad = whole;
	bad.pad = 1;
	EXPECT_REFUSAL(EINVAL, disclose_third(bad));
}

static int disclose_sized(const void *hints, __u32 hint_size, __u32 pad)
{
	return call(tip, TIP_IOC_DISCLOSE, &(struct tip_disclosure) {
		.size = sizeof(struct tip_disclosure), .hints = (uintptr_t)hints,
		.nr_hints = 1, .hint_size = hint_size, .pad = pad,
	});
}

TEST(bad_disclosures)
{
	struct tip_hint hints[2];

	set_up(0);
	hints[0] = make_hint(data, NULL, &one_block, 1);
	hints[1] = hints[0];
	EXPECT_REFUSAL(EFAULT, disclose_sized(NULL, sizeof(*hints), 0));
	EXPECT_REFUSAL(EINVAL, disclose_sized(hints, sizeof(*hints), 1));
	EXPECT_REFUSAL(EINVAL, disclose_sized(hints, sizeof(*hints) - 1, 0));
	EXPECT_REFUSAL(E2BIG, disclose_sized(hints, BLOCK + 1, 0));
	EXPECT_REFUSAL(E2BIG, disclose_sized(hints, sizeof(hints), 0));
	memset(&hints[1], 0, sizeof(*hints));
	EXPECT_EQ(0, disclose_sized(hints, sizeof(hints), 0));
	EXPECT_TRUE(eventually(cached(data) == 1));
	EXPECT_TRUE(read_blocks(data, 0, 1));
	EXPECT_EQ(1, stats_of(tip).used_on_time);
}

static int disclose_millions(void)
{
	static struct tip_extent extents[4000];
	static struct tip_hint hints[4000];
	unsigned int i;

	scatter(extents, COUNT(extents), 1, 2);
	for (i = 0; i < COUNT(hints); i++)
		hints[i] = make_hint(data, NULL, extents, COUNT(extents));
	return disclose(tip, hints, COUNT(hints), 0);
}

TEST(no_memory_in_the_cgroup)
{
	set_up(2 * MIB);
	EXPECT_REFUSAL(ENOMEM, disclose_millions());
}

TEST(long_call_can_be_killed)
{
	const char *cgroup = new_cgroup(CGROUPS, 0);
	pid_t caller;

	set_up(0);
	caller = spawn((join_cgroup(cgroup), !disclose_millions()));
	ASSERT_TRUE(eventually(get_number(cgroup, "memory.current") > 2 * MIB));
	kill_and_reap(caller);
	EXPECT_TRUE(is_untouched());
}

/* The result of @action while the limit @name is @value. */
#define LIMITED(name, value, action) ({				\
	long long usual = get_number(PARAMETERS, name);		\
	int result;						\
								\
	put_number(PARAMETERS, name, value);			\
	result = (action);					\
	put_number(PARAMETERS, name, usual);			\
	result;							\
})

static int open_as(uid_t uid)
{
	int err;

	act_as(uid);
	err = open(TIP_DEVICE, O_RDWR) < 0 ? -errno : 0;
	act_as(0);
	return err;
}

TEST(limits)
{
	int other;

	set_up(0);
	other = open("other", O_RDONLY);
	EXPECT_EQ(0, LIMITED("max_streams", 1, open_as(ALICE)));
	EXPECT_EQ(-EUSERS, LIMITED("max_streams", 1, open_as(ALICE)));
	EXPECT_EQ(0, LIMITED("max_streams", 1, open_as(BOB)));
	EXPECT_REFUSAL(ENOSPC, LIMITED("max_extents", 2, THIRD(data, NULL, &one_block, 1)));
	EXPECT_REFUSAL(EDQUOT, LIMITED("max_names", 1, THIRD(AT_FDCWD, "data", NULL, 0)));
	EXPECT_REFUSAL(EMFILE, LIMITED("max_files", 1, THIRD(other, NULL, NULL, 0)));
	EXPECT_REFUSAL(EDQUOT, LIMITED("max_names", 0, ADVISE(tip, .fd = data)));

	/* Neither a refusal nor a hint that was used keeps its share. */
	EXPECT_EQ(0, LIMITED("max_extents", 1, hint_blocks(tip, data, 0, 1)));
	EXPECT_EQ(-ENOSPC, LIMITED("max_extents", 1, hint_blocks(tip, data, 2, 1)));
	EXPECT_TRUE(read_blocks(data, 0, 1));
	EXPECT_EQ(0, LIMITED("max_extents", 1, hint_blocks(tip, data, 2, 1)));
}

/* Hits wait in a log, and refunds for their like. Neither may cost a stream its room. */
TEST(room_is_made_by_each_read)
{
	const int limit = 64;

	set_up(0);
	for (int i = 0; i < limit; i++)
		ASSERT_EQ(0, hint_blocks(tip, data, 2 * i, 1));
	for (int i = 0; i < limit; i++) {
		ASSERT_EQ(-ENOSPC, LIMITED("max_extents", limit, hint_blocks(tip, data, 1, 1)));
		ASSERT_TRUE(read_blocks(data, 2 * i, 1));
		ASSERT_EQ(0, LIMITED("max_extents", limit,
				     hint_blocks(tip, data, 2 * (limit + i), 1)));
	}
}

/* Nobody reads, so only the module can go on from one name to the next. */
static bool all_are_prefetched(void)
{
	struct tip_hint hints[8];
	char names[COUNT(hints)][8];
	struct tip_disclosure disclosure = {
		.size = sizeof(disclosure),
		.hints = (uintptr_t)hints,
		.nr_hints = COUNT(hints),
		.hint_size = sizeof(*hints),
	};

	for (unsigned int i = 0; i < COUNT(hints); i++) {
		sprintf(names[i], "turn%u", i);
		close(new_file(names[i], BLOCK));
		hints[i] = (struct tip_hint) {
			.fd = AT_FDCWD, .flags = TIP_HINT_WHOLE, .path = (uintptr_t)names[i]
		};
	}
	must(!call(tip, TIP_IOC_DISCLOSE, &disclosure));
	return eventually(stats_of(tip).prefetched == COUNT(hints));
}

TEST(names_take_turns_at_the_last_file)
{
	set_up(0);
	EXPECT_TRUE(LIMITED("max_files", 1, all_are_prefetched()));
}

TEST(query_refusals)
{
	struct tip_pool_stats pool = { .size = sizeof(pool), .id = 1ULL << 40 };
	struct tip_stats stats = { .size = sizeof(stats), .id = 1ULL << 40 };
	char buffer[TIP_RECORD_MAX];

	set_up(0);
	EXPECT_EQ(-EINVAL, call(tip, TIP_IOC_STATS, &stats));
	EXPECT_EQ(-EINVAL, call(tip, TIP_IOC_POOL_STATS, &pool));
	stats.flags = TIP_QUERY_NEXT;
	pool.flags = TIP_QUERY_NEXT;
	EXPECT_EQ(-ENOENT, call(tip, TIP_IOC_STATS, &stats));
	EXPECT_EQ(-ENOENT, call(tip, TIP_IOC_POOL_STATS, &pool));
	EXPECT_EQ(EINVAL, read(tip, buffer, sizeof(buffer)) < 0 ? errno : 0);
	ASSERT_EQ(0, CONFIGURE(tip, .flags = TIP_CONFIG_RECORD));
	EXPECT_EQ(EINVAL, read(tip, buffer, sizeof(buffer) - 1) < 0 ? errno : 0);
	EXPECT_EQ(EAGAIN, read(tip, buffer, sizeof(buffer)) < 0 ? errno : 0);
}

TEST(advice_refusals)
{
	set_up(0);
	EXPECT_REFUSAL(EINVAL, ADVISE(tip, .op = TIP_GET_CLASS + 1));
	EXPECT_REFUSAL(EINVAL, ADVISE(tip, .op = TIP_SET_POLICY, .value = TIP_POLICY_MRU + 1));
	EXPECT_REFUSAL(EINVAL, ADVISE(tip, .op = TIP_SET_CLASS, .fd = data, .value = 3));
	EXPECT_REFUSAL(EINVAL, ADVISE(tip, .op = TIP_SET_POLICY, .fd = data));
	EXPECT_REFUSAL(EINVAL, ADVISE(tip, .op = TIP_SET_PRIORITY, .fd = data, .length = 1));
	EXPECT_REFUSAL(ERANGE, ADVISE(tip, .fd = data, .priority = TIP_PRIORITY_MAX + 1));
	EXPECT_REFUSAL(ERANGE, ADVISE(tip, .fd = data, .priority = TIP_PRIORITY_MIN - 1));
	EXPECT_REFUSAL(ERANGE, ADVISE(tip, .op = TIP_SET_TEMP_PRIORITY, .fd = data));
	EXPECT_REFUSAL(EOVERFLOW, ADVISE(tip, .op = TIP_SET_TEMP_PRIORITY, .fd = data,
					 .offset = INT64_MAX, .length = 1));
	EXPECT_REFUSAL(EBADF, ADVISE(tip, .fd = 999));
	EXPECT_REFUSAL(EBADF, ADVISE(tip, .fd = open("data", O_PATH)));
	EXPECT_REFUSAL(EACCES, ADVISE(tip, .fd = open("data", O_WRONLY)));
	EXPECT_REFUSAL(ESPIPE, ADVISE(tip, .fd = tip));
	EXPECT_REFUSAL(EOPNOTSUPP, ADVISE(tip, .fd = open("/proc/version", O_RDONLY)));
}

TEST(manage_refusals)
{
	const char *cgroup = new_cgroup(CGROUPS, 0);
	char file[PATH_MAX];

	set_up(0);
	snprintf(file, sizeof(file), "%s/cgroup.procs", cgroup);
	EXPECT_EQ(-EINVAL, manage(tip, TIP_MANAGE_STOP + 1, cgroup));
	EXPECT_EQ(-EBADF, manage(tip, TIP_MANAGE_START, "no such folder"));
	EXPECT_EQ(-EBADF, manage(tip, TIP_MANAGE_START, SCRATCH));
	EXPECT_EQ(-EBADF, manage(tip, TIP_MANAGE_START, file));
	act_as(ALICE);
	EXPECT_EQ(-EPERM, manage(tip, TIP_MANAGE_START, cgroup));
	act_as(0);
	EXPECT_EQ(-ENOENT, manage(tip, TIP_MANAGE_STOP, cgroup));
	ASSERT_EQ(0, manage(tip, TIP_MANAGE_START, cgroup));
	EXPECT_EQ(-EEXIST, manage(tip, TIP_MANAGE_START, cgroup));
	act_as(ALICE);
	EXPECT_EQ(-EPERM, manage(tip, TIP_MANAGE_STOP, cgroup));
	act_as(0);
	EXPECT_EQ(0, manage(tip, TIP_MANAGE_STOP, cgroup));
}

TEST_HARNESS_MAIN
