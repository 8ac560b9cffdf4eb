/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Standing back
 *
 * Without hints, a pool knows no more than the kernel, and leaves its readers to that. The host
 * then shows the core only their misses. At a sign of something that the kernel does badly, the
 * pool takes over on trial, and it stands back again when it no longer gains.
 */
#ifndef TIP_CORE_SIGNS_H
#define TIP_CORE_SIGNS_H

#include <linux/types.h>

/* Files that are missed in at once. Two that share a slot only hide each other's strides. */
#define TIP_STRIDE_SLOTS	32
/* Blocks: more than a few small files that the program's own start has pushed out. */
#define TIP_MIN_REFAULTS	64U

struct tip_pool;

/**
 * enum tip_sign - what the kernel does badly
 * @TIP_SIGN_STRIDE: misses lie a fixed distance apart, either way, and it does not read ahead
 * @TIP_SIGN_REFAULT: it reads ahead or around what it has evicted, as in a loop that does not fit
 * @TIP_NO_SIGN: neither; also their number
 */
enum tip_sign {
	TIP_SIGN_STRIDE,
	TIP_SIGN_REFAULT,
	TIP_NO_SIGN,
};

/**
 * struct tip_miss - a request that the kernel is about to make
 * @file: a hash of the file
 * @first: the first block
 * @count: about how many blocks
 * @awaited: a reader needs @first now
 * @with_guesses: the kernel reads ahead or around
 * @refault: and has had that data before
 */
struct tip_miss {
	u32 file;
	u32 first;
	u32 count;
	bool awaited;
	bool with_guesses;
	bool refault;
};

/**
 * struct tip_signs - what is kept of the misses; the host serialises the calls, apart from a pool's
 * @strides: each file's last miss, the distance from the one before, and how often that has recurred
 * @refaults: what they might gain, less what the other misses would cost
 * @rest: for each sign, how long it is ignored after a trial that failed
 * @failures: and how many did so in a row
 */
struct tip_signs {
	struct tip_stride {
		u32 first;
		s32 distance;
		u32 repeats;
	} strides[TIP_STRIDE_SLOTS];
	s32 refaults;
	s64 rest[TIP_NO_SIGN];
	u8 failures[TIP_NO_SIGN];
};

/* After a %TIP_SIGN_STRIDE: where the miss before @miss began. */
static inline u32 tip_stride_before(const struct tip_signs *signs, const struct tip_miss *miss)
{
	return miss->first - signs->strides[miss->file % TIP_STRIDE_SLOTS].distance;
}

enum tip_sign tip_signs_see(struct tip_signs *signs, const struct tip_miss *miss, u32 limit);
void tip_trial_begin(struct tip_pool *pool, enum tip_sign sign);
bool tip_trial_spares_read_around(struct tip_pool *pool);
bool tip_trial_is_over(const struct tip_pool *pool);
void tip_trial_end(struct tip_pool *pool, struct tip_signs *signs);

#endif
