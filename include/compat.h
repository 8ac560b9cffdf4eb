/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the kernels that tip builds for. */
#ifndef TIP_COMPAT_H
#define TIP_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/cgroup.h>
#include <linux/ftrace.h>
#include <linux/memcontrol.h>
#include <linux/module.h>
#include <linux/pagemap.h>
#include <linux/pagevec.h>
#include <linux/sched/coredump.h>
#include <linux/uio.h>
#include <linux/version.h>

#if !defined(CONFIG_X86_64) || !defined(CONFIG_DYNAMIC_FTRACE_WITH_ARGS) || \
	!defined(CONFIG_MEMCG) || !defined(CONFIG_TRACEPOINTS)
#error "tip needs x86-64, dynamic ftrace, tracepoints and memory cgroups"
#endif

/* A blk-mq disk with a write cache, FUA, discard and write-zeroes. */
static inline struct gendisk *tip_alloc_mq_disk(struct blk_mq_tag_set *set, void *data,
						unsigned int max_sectors,
						unsigned int max_erase_sectors, bool rotational)
{
#ifdef BLK_FEAT_ROTATIONAL
	struct queue_limits limits = {
		.features = BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA,
		.max_hw_sectors = max_sectors,
		.max_segments = USHRT_MAX,
		.max_hw_discard_sectors = max_erase_sectors,
		.max_write_zeroes_sectors = max_erase_sectors,
		.discard_granularity = PAGE_SIZE,
	};

	if (rotational)
		limits.features |= BLK_FEAT_ROTATIONAL;
	return blk_mq_alloc_disk(set, &limits, data);
#else
	struct gendisk *disk = blk_mq_alloc_disk(set, data);

	if (IS_ERR(disk))
		return disk;
	blk_queue_write_cache(disk->queue, true, true);
	blk_queue_max_hw_sectors(disk->queue, max_sectors);
	blk_queue_max_segments(disk->queue, USHRT_MAX);
	blk_queue_max_discard_sectors(disk->queue, max_erase_sectors);
	blk_queue_max_write_zeroes_sectors(disk->queue, max_erase_sectors);
	disk->queue->limits.discard_granularity = PAGE_SIZE;
	if (!rotational)
		blk_queue_flag_set(QUEUE_FLAG_NONROT, disk->queue);
	return disk;
#endif
}

/* Only the newer "striped" publishes its chunk size as a limit. */
static inline void tip_set_stripe_chunk(struct queue_limits *limits, unsigned int sectors)
{
#ifdef BLK_FEAT_ROTATIONAL
	limits->chunk_sectors = sectors;
#endif
}

/* An ENDBR instruction may come before a function's ftrace site. */
#define TIP_MAX_ENTRY_OFFSET	4

/* On x86-64 these are saved for every callback, so FTRACE_OPS_FL_SAVE_REGS is not needed. */
#define tip_first_argument(fregs)	((void *)((struct pt_regs *)(fregs))->di)
#define tip_second_argument(fregs)	((void *)((struct pt_regs *)(fregs))->si)

#ifdef ftrace_instruction_pointer_set
#define tip_redirect(fregs, to)	ftrace_instruction_pointer_set(fregs, (unsigned long)(to))
#else
#define tip_redirect(fregs, to)	ftrace_regs_set_instruction_pointer(fregs, (unsigned long)(to))
#endif

#if KERNEL_VERSION(6, 5, 0) <= LINUX_VERSION_CODE
#define TIP_SPLICE_READ			filemap_splice_read
#define tip_original_splice_read	filemap_splice_read
#define tip_iter_pipe(iter)		((void)(iter), NULL)
#else
/* splice() comes through filemap_read(), with a pipe for its destination. */
#define TIP_SPLICE_READ			NULL
#define tip_original_splice_read	generic_file_splice_read
#define tip_iter_pipe(iter)		(iov_iter_is_pipe(iter) ? (iter)->pipe : NULL)
#endif

#if IS_BUILTIN(CONFIG_FS_IOMAP)
#define TIP_DIRECT_IO		__iomap_dio_rw
#else
#define TIP_DIRECT_IO		NULL
#endif

#ifdef FMODE_NOREUSE
#define TIP_FMODE_NOREUSE	FMODE_NOREUSE
#else
#define TIP_FMODE_NOREUSE	0
#endif

/* The path that the program opened, which on overlayfs is not that of the data. */
static inline const struct path *tip_user_path(struct file *file)
{
#if KERNEL_VERSION(6, 7, 0) <= LINUX_VERSION_CODE
	return file_user_path(file);
#else
	return &file->f_path;
#endif
}

static inline bool tip_is_own_code(unsigned long address)
{
#if KERNEL_VERSION(6, 4, 0) <= LINUX_VERSION_CODE
	return within_module_mem_type(address, THIS_MODULE, MOD_TEXT);
#else
	return within_module_core(address, THIS_MODULE);
#endif
}

/* Since 6.12 a file system may bound the size of its folios, from below too. */
static inline bool tip_takes_order(struct address_space *mapping, unsigned int order)
{
#ifdef AS_FOLIO_ORDER_MIN_MASK
	return order >= mapping_min_folio_order(mapping) && order <= mapping_max_folio_order(mapping);
#else
	return mapping_large_folio_support(mapping);
#endif
}

/* lru_add_drain() is not exported, but releasing a batch of folios begins with it. */
static inline void tip_drain_lru_batch(void)
{
#if KERNEL_VERSION(6, 5, 0) <= LINUX_VERSION_CODE
	struct folio_batch empty;

	folio_batch_init(&empty);
	__folio_batch_release(&empty);
#else
	struct pagevec empty;

	pagevec_init(&empty);
	__pagevec_release(&empty);
#endif
}

/* MGLRU keeps its own counts, and leaves those of the classic lists at zero. */
static inline long tip_lru_gen_pages(struct lruvec *lruvec, bool file, int zone)
{
	long pages = 0;
#ifdef CONFIG_LRU_GEN
	int gen;

	for (gen = 0; gen < MAX_NR_GENS; gen++)
		pages += READ_ONCE(lruvec->lrugen.nr_pages[gen][file][zone]);
#endif
	return pages;
}

#ifdef CONFIG_BLK_CGROUP
static inline bool tip_current_blkcg_is(struct cgroup_subsys_state *css)
{
	return task_css_check(current, io_cgrp_id, true) == css;
}

static inline struct cgroup_subsys_state *tip_get_current_blkcg(void)
{
	return task_get_css(current, io_cgrp_id);
}
#else
#define tip_current_blkcg_is(css)	(!(css))
#define tip_get_current_blkcg()		NULL
#endif

#endif
