// SPDX-License-Identifier: GPL-2.0
/* As include/probes.c, for this folder's compat.h. */
#include <linux/stddef.h>

#define COMPILES(expression)	static inline void probe(void) { (void)(expression); }

#ifdef PROBE_ALLOC_DISK_WITH_LIMITS		/* 6.9 */
#include <linux/blk-mq.h>
COMPILES(blk_mq_alloc_disk(NULL, NULL, NULL))
#endif

#ifdef PROBE_HRTIMER_SETUP			/* 6.13 */
#include <linux/hrtimer.h>
COMPILES(hrtimer_setup)
#endif

#ifdef PROBE_MQ_SHOULD_MERGE			/* until 6.13 */
#include <linux/blk-mq.h>
COMPILES(BLK_MQ_F_SHOULD_MERGE)
#endif

#ifdef PROBE_SIGNED_REQUEST_NODE		/* 7.2 */
#include <linux/blk-mq.h>
int init_request(struct blk_mq_tag_set *set, struct request *rq, unsigned int hctx, int node);
COMPILES((struct blk_mq_ops) { .init_request = init_request })
#endif
