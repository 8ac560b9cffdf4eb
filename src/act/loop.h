/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: The loop
 *
 * Whoever has an event takes the pool's lock, and tells the core first of what has waited
 * for that. On the way out the plan is taken over, and workers start on it. What comes of
 * their work is the next event.
 */
#ifndef TIP_ACT_LOOP_H
#define TIP_ACT_LOOP_H

#include "kstream.h"

/* The read that has led to a plan. Its guesses are made for it. */
struct tip_prompt {
	struct tip_kstream *kstream;	/* NULL unless it is in the pool */
	struct file *file;
	struct tip_file *being_read;
	u64 now;
};

void tip_kpool_lock(struct tip_kpool *kpool);
void tip_kpool_catch_up(struct tip_kpool *kpool, struct tip_kstream *kstream);
void tip_kpool_release(struct tip_kpool *kpool);
void tip_kpool_unlock(struct tip_kpool *kpool);
struct tip_kpool *tip_kstream_lock(struct tip_kstream *kstream);
void tip_kstream_unlock(struct tip_kstream *kstream, struct tip_kpool *kpool);
void tip_take_plan(struct tip_kpool *kpool, const struct tip_prompt *prompt);
void tip_kstream_prefetch(struct tip_kstream *kstream, const struct tip_prompt *prompt);
void tip_kstream_settle(struct tip_kstream *kstream);
void tip_kstream_publish(struct tip_kstream *kstream);

#endif
