/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The page-cache side: the kernel's half of each object of the core.
 *
 *   tip_kpool  a tip_pool, with its cgroup and its lock
 *   tip_kstream  a tip_stream: one open of /dev/tip
 *   tip_kname    a tip_name, with its path or open file
 *   tip_kfile   a tip_file, which pins neither inode nor mount
 *   tip_kdevice    a tip_device: one file system, as one pool has measured it
 *
 * kpool->lock covers all that the core touches. Readers take it with file
 * system locks or mmap_lock held, so nothing under it waits for I/O, touches
 * user memory or reclaims into a file system. kstream->knames.lock nests inside.
 */
#ifndef TIP_CACHE_H
#define TIP_CACHE_H

#include <linux/cred.h>
#include <linux/fs.h>
#include <linux/hash.h>
#include <linux/llist.h>
#include <linux/magic.h>
#include <linux/memcontrol.h>
#include <linux/mutex.h>
#include <linux/rhashtable-types.h>
#include <linux/task_io_accounting_ops.h>
#include <linux/workqueue.h>

#include "compat.h"
#include "core/host.h"
#include "quota.h"

#define TIP_LOSS_EVENTS		64
#define TIP_RETRY_SLOTS		256
#define TIP_HITS_PER_LOG	96
#define TIP_FILES_PER_LOG	6
#define TIP_HIT_LOGS		5
#define TIP_REQUESTS_PER_JOB	6
/* Of the folios that the module makes. */
#define TIP_LARGEST_ORDER	6U

extern bool tip_enabled;
extern unsigned int tip_large_file_kb;
/* For upkeep, which never waits on behalf of one user. */
extern struct workqueue_struct *tip_wq;

/* Prefetches on their way to a worker, in order. */
struct tip_fetch_queue {
	spinlock_t lock;	/* for all the fields */
	struct list_head jobs;
	struct tip_job *open;	/* the newest, while it can take more requests */
	u32 queued;		/* requests in @jobs */
	u32 running;		/* jobs */
	u32 window;		/* how many may run while others use the device */
	bool starved;		/* the prefetcher was told to wait */
};

struct tip_kfile_key {
	u64 ino;
	dev_t dev;
	u32 pad;
};

struct tip_hit_file {
	struct tip_kfile_key key;
	struct address_space *mapping;	/* only compared */
	u8 max_untold;
	u8 flags;
	bool all_cached;
};

/* Cache hits that the core has not been told of yet. */
struct tip_hit_notes {
	u64 idle_reads, idle_blocks;	/* those that are only counted */
	u32 blocks;
	u32 count;
	u32 nr_files;
	bool all_cached;			/* any of the files */
	struct tip_hit_file files[TIP_FILES_PER_LOG];
	struct tip_hit hits[TIP_HITS_PER_LOG];
};

struct tip_hit_log {
	spinlock_t lock;	/* for @notes */
	struct tip_hit_notes notes;
};

/* The first log keeps hinted reads in order. The processors share the others. */
struct tip_hits {
	unsigned long in_use;	/* a bit for each log */
	struct tip_hit_log logs[TIP_HIT_LOGS];
};

struct tip_kdevice {
	struct tip_device device;
	struct list_head link;
	dev_t dev;
	u64 bdi_id;
	bool striped;
	bool synchronous;	/* a submission waits for its data */
	/* What a FUSE server has been seen to do. They need no lock. */
	bool open_keeps_cache, open_drops_cache;
	u64 next_load_query;
	/* The latest samples, left here by those who do not hold the lock. */
	atomic64_t disk_sample, hit_sample, driver_sample;
};

struct tip_kfile {
	struct tip_file file;
	struct rhlist_head hash;
	struct tip_kfile_key key;
	struct tip_kpool *kpool;
	/* NULL once the inode is being freed. Read it under RCU or attach_lock. */
	struct address_space *mapping;
	u32 generation;
	u32 half_read;		/* one past a block that an uncached read has begun; or 0 */
	/* These are read without the lock, to choose a stream and to limit fault-around. */
	u32 around_first, around_end;
	u8 max_untold;		/* blocks of hits that may wait in a log */
	bool following;
	bool all_cached;
	bool reachable;		/* its pages can be read without an open file */
	bool large_folios;	/* and into those */
	bool direct;		/* read with O_DIRECT by one that hinted it */
	u64 hinted_by;		/* tip_kstream_bit() of those that named it */
	atomic_t unbilled;	/* sectors that workers have read, for its next reader */
	struct tip_node alias;	/* in the pool's aliases, if @alias_kstream is set */
	u32 alias_hash;		/* of the name by which that stream found it */
	u32 alias_kstream;
	struct rcu_head rcu;
};

/* Freed objects, kept because the next is mostly wanted at once. */
struct tip_spares {
	void *first;
	u32 count;
};

/* Folios that left the page cache without our asking, noted in atomic context. */
struct tip_losses {
	spinlock_t lock;	/* for all the fields; interrupts off */
	struct tip_loss {
		struct tip_kfile_key key;
		u32 first, end;
	} events[TIP_LOSS_EVENTS];
	u32 count;
	bool overflowed;
	bool reclaimed;
};

struct tip_victims {
	spinlock_t lock;		/* for the next four */
	struct list_head ready;
	struct list_head waiting;	/* for blocks that are still arriving */
	struct task_struct *evictor;	/* one at a time, so that they go in order */
	u32 clearances;			/* of the backlog */
	struct tip_victim_batch *filling;	/* under the pool's lock */
	atomic_t blocks;		/* in @filling, @ready and the evictor's batch */
	u32 gone;			/* of the evictor's batch; only it writes this */
	wait_queue_head_t waiters;
	struct work_struct work;
};

/* A request to a device. Its set's lock guards all but the blocks, which never change. */
struct tip_pending {
	const struct address_space *mapping;	/* only compared */
	u32 first, count;
	struct rb_node rb;
	u64 subtree_last;
	bool begun;
	bool awaited;
	DECLARE_BITMAP(withdrawn, TIP_MAX_ACCESS);
};

struct tip_pending_set {
	spinlock_t lock;	/* for @tree, and what is in it */
	struct rb_root_cached tree;
};

/* What the pool's size is computed from, besides the live counters. */
struct tip_sizing {
	unsigned long refreshed;	/* jiffies */
	unsigned long reserve;		/* the machine's, in pages */
	long potential;			/* the room for file data if all else stayed */
	long obtainable;		/* the same, without a margin, under memory.max */
	long floor;
	u64 at_fetched;
	u32 at_resident;
	u32 backoff;
	u64 yield_until;		/* in accesses */
};

struct tip_kpool_key {
	struct mem_cgroup *memcg;
	u64 fixed_blocks;
	u32 allocator;
	kuid_t uid;		/* only if one of the two above is set */
};

struct tip_kpool {
	struct mutex lock;	/* see the top of this file */
	struct tip_pool pool;
	struct tip_kpool_key key;
	struct hlist_node hash;
	refcount_t refs;
	u32 id;
	struct list_head kdevices;
	struct tip_kdevice *last_kdevice;
	struct tip_table aliases;
	struct tip_spares spare_bufs, spare_steps;
	struct tip_sizing sizing;
	struct tip_victims victims;
	struct tip_pending_set pending;
	struct tip_losses losses;
	struct tip_fetch_queue fetches;	/* these two are for readers without a stream */
	struct tip_hits hits;
	struct tip_hit_notes taken_hits;
	struct tip_shadows __rcu *shadows;	/* only the evictor changes it */
	bool under_half_full;			/* for those without the lock */
	bool congested;			/* the last reader's I/O cgroup */
	unsigned long congestion_seen;	/* jiffies */
	spinlock_t attach_lock;		/* keeps kfile->mapping alive */
	atomic_t unsubmitted;		/* blocks in the books, but not yet in memory */
	u32 nr_kfiles;
	u64 evicted, lost;
	unsigned long lingers;		/* bit 0: a reference for readers without a stream */
	unsigned long last_used;
	u32 retries[TIP_RETRY_SLOTS];
	struct delayed_work upkeep;
	struct work_struct destroy;
};

/* Where a path starts from, and as whom. */
struct tip_origin {
	struct list_head link;
	const struct cred *cred;
	struct path root, start;
	bool sandboxed;		/* it has no_new_privs, which Landlock asks for */
	u32 refs;		/* under names.lock */
};

struct tip_kname {
	struct tip_name name;
	struct tip_node node;
	union {
		struct list_head unresolved;
		struct llist_node grave;
	};
	struct file *file;		/* while open; it may be only pinned, with O_PATH */
	struct tip_origin *origin;	/* NULL for a descriptor, and for advice */
	u32 hash;
	char path[];
};

struct tip_knames {
	struct mutex lock;	/* for the table and the lists */
	struct tip_table table;
	struct list_head origins;
	struct list_head *unresolved;	/* hashed by their last component */
	u32 nr_unresolved;
	u32 seed;
	struct llist_head graveyard;
};

struct tip_kstream {
	struct tip_stream stream;
	struct tip_kpool __rcu *kpool;	/* changes under both pools' locks */
	struct tip_quota *quota;
	refcount_t refs;
	u32 id;
	struct mutex ioctl_lock;	/* orders the calls that change the stream */
	bool configurable;
	bool attached;
	bool closing;
	atomic_t keepers;		/* its descriptors as one, and an attached process */
	unsigned long exited_at;	/* jiffies, of that process */
	u32 exit_state;			/* for tip_stats.state */

	/* Who opened it, to decide whose reads it may see. */
	const struct cred *cred;
	struct pid *pid;
	u64 exec_id;
	bool may_ptrace;
	struct list_head covers;

	struct tip_knames knames;
	struct tip_fetch_queue fetches;
	struct tip_hits hits;
	struct tip_recorder *recorder;
	struct cgroup_subsys_state *blkcg;
	u16 ioprio;
	struct tip_nodes *nodes;
	atomic_t busy;			/* jobs and work items */
	atomic_t cancellations;
	atomic64_t stall_ns;		/* not yet told to the core */
	long extents_charged;
	bool has_steps;			/* for those without the lock */
	bool wants_hints;
	wait_queue_head_t poll;
	unsigned long moved;		/* jiffies */
	u32 moves;
	bool saw_direct;
	struct work_struct chores;
	struct delayed_work reap;
	struct rcu_head rcu;
};

/* The mmap_lock or VMA lock that a page fault comes with. */
struct tip_fault_lock {
	struct vm_fault *vmf;		/* while the lock is held, and may be dropped */
	struct file *pinned;		/* the fault's file, once it has been dropped */
};

/* A read on its way through the hooks. */
struct tip_read {
	struct tip_access access;
	struct file *file;		/* NULL for a hit that is told late */
	struct tip_kstream *kstream;	/* or NULL */
	struct tip_kpool *kpool;
};

#define to_kpool(p)	container_of(p, struct tip_kpool, pool)
#define to_kstream(s)	container_of(s, struct tip_kstream, stream)
#define to_kname(t)	container_of(t, struct tip_kname, name)
#define to_kfile(f)	container_of(f, struct tip_kfile, file)
#define to_kdevice(d)	container_of(d, struct tip_kdevice, device)

static inline u64 tip_kstream_bit(const struct tip_kstream *kstream)
{
	return BIT_ULL(kstream->id % 64);
}

static inline u32 tip_kstream_id(const struct tip_kstream *kstream)
{
	return kstream ? kstream->id : 0;
}

static inline struct tip_recorder *tip_recorder_of(const struct tip_kstream *kstream)
{
	/* Pairs with the release in tip_kstream_configure(). */
	return smp_load_acquire(&kstream->recorder);
}

static inline bool tip_is_hinted_by(const struct tip_kfile *kfile, const struct tip_kstream *kstream)
{
	return READ_ONCE(kfile->hinted_by) & tip_kstream_bit(kstream);
}

/* Under @kpool's lock: the stream of @kstream, which may be NULL, if it is still there. */
static inline struct tip_stream *tip_stream_in(struct tip_kstream *kstream, struct tip_kpool *kpool)
{
	if (!kstream || rcu_access_pointer(kstream->kpool) != kpool || kstream->closing)
		return NULL;
	return &kstream->stream;
}

/*
 * The key must last as long as the inode, or its freeing would go unnoticed. A
 * FUSE server may renumber a file at any time, or give all its files one number.
 */
static inline struct tip_kfile_key tip_key_of(const struct inode *inode)
{
	u64 ino = inode->i_sb->s_magic == FUSE_SUPER_MAGIC ? hash_ptr(inode, 32) : inode->i_ino;

	return (struct tip_kfile_key) { .ino = ino, .dev = inode->i_sb->s_dev };
}

/* Under RCU. */
static inline struct mem_cgroup *tip_current_memcg(void)
{
	return mem_cgroup_disabled() ? NULL : mem_cgroup_from_task(current);
}

/* Other threads must not wait for a fault's lock while it waits. @held may be NULL. */
static inline void tip_will_wait(struct tip_fault_lock *held)
{
	if (!held || !held->vmf)
		return;
	held->pinned = get_file(held->vmf->vma->vm_file);
	tip_release_fault_lock(held->vmf);
	held->vmf = NULL;
}

static inline void tip_mutex_lock(struct mutex *mutex, struct tip_fault_lock *held)
{
	if (held && mutex_trylock(mutex))
		return;
	tip_will_wait(held);
	mutex_lock(mutex);
}

/* In a reader of @kfile: what was prefetched for it appears in its /proc/PID/io. */
static inline void tip_bill_current(struct tip_kfile *kfile)
{
	if (atomic_read(&kfile->unbilled))
		task_io_account_read((size_t)(u32)atomic_xchg(&kfile->unbilled, 0) << SECTOR_SHIFT);
}

static inline void tip_kfile_put(struct tip_kfile *kfile)
{
	tip_file_put(&kfile->kpool->pool.plan, &kfile->file);
}

/* plan.c */
void tip_take_plan(struct tip_kpool *kpool, const struct tip_read *read);

/* lookup.c */
bool tip_lookup_start(struct tip_kname *kname);
void tip_lookup_close(struct tip_kname *kname);

/* memory.c */
int tip_memory_init(void);
void tip_memory_exit(void);
void *tip_alloc(struct tip_kpool *kpool, size_t size);
void tip_spares_free(struct tip_kpool *kpool);

/* hooks.c */
int tip_hooks_init(void);
void tip_hooks_exit(void);
int tip_hooks_get(void);
bool tip_hooks_get_armed(void);
void tip_hooks_put(void);

/* selfcheck.c */
int tip_selfcheck(void);

/* cover.c */
int tip_cover(struct tip_kstream *kstream, enum tip_scope scope, struct file *attachment);
void tip_uncover(struct tip_kstream *kstream);
bool tip_current_is_covered(void);
struct tip_kstream *tip_find_kstream(struct address_space *mapping);
int tip_get_recorders(struct tip_kstream **kstreams, int room);
void tip_cover_fork(struct task_struct *parent, struct task_struct *child);
void tip_cover_exit(struct task_struct *task);

/* manage.c */
int tip_manage_start(struct cgroup *cgroup, bool privileged);
int tip_manage_stop(struct cgroup *cgroup);
void tip_manage_exit(void);
bool tip_current_is_managed(void);
bool tip_any_managed(void);

/* read.c, fault.c: these stand in for the kernel's functions. */
ssize_t tip_filemap_read(struct kiocb *iocb, struct iov_iter *iter, ssize_t done);
ssize_t tip_splice_read(struct file *file, loff_t *ppos, struct pipe_inode_info *pipe, size_t len,
			unsigned int flags);
vm_fault_t tip_filemap_fault(struct vm_fault *vmf);
vm_fault_t tip_map_pages(struct vm_fault *vmf, pgoff_t first, pgoff_t last);

/* hits.c */
void tip_hits_init(struct tip_hits *hits);
bool tip_hit_note(struct tip_kstream *kstream, struct file *file, u64 pos, size_t length);
void tip_hits_flush(struct tip_kpool *kpool, struct tip_kstream *kstream);
void tip_tell_core(struct tip_read *read, struct tip_kfile *kfile);

/* alias.c */
void tip_aliases_init(struct tip_kpool *kpool);
void tip_alias_remember(struct tip_kname *kname, struct tip_kfile *kfile);
void tip_alias_forget(struct tip_kfile *kfile);
void tip_alias_recall(struct tip_kpool *kpool, struct tip_kname *kname);

/* pool.c */
struct tip_kpool *tip_kpool_get(struct tip_kpool_key key);
struct tip_kpool *tip_kpool_get_default(struct mem_cgroup *memcg, struct tip_fault_lock *held);
struct tip_kpool *tip_kpool_find_default(struct mem_cgroup *memcg);
void tip_kpool_touch(struct tip_kpool *kpool);
struct tip_kpool *tip_kpool_get_next(u64 id);
void tip_kpool_put(struct tip_kpool *kpool);
void tip_kpool_lock(struct tip_kpool *kpool);
void tip_kpool_catch_up(struct tip_kpool *kpool);
void tip_kpool_unlock(struct tip_kpool *kpool);
void tip_kpool_report(struct tip_kpool *kpool, struct tip_pool_stats *stats);
void tip_kpools_exit(void);

/* size.c */
void tip_size_update(struct tip_kpool *kpool, bool refresh);
void tip_size_reclaimed(struct tip_kpool *kpool);
bool tip_size_can_spare(struct tip_kpool *kpool, u32 blocks);

/* disk.c */
struct tip_kdevice *tip_kdevice_get(struct tip_kpool *kpool, struct super_block *sb);
struct tip_kdevice *tip_kdevice_get_twin(struct tip_kpool *kpool, const struct tip_kdevice *other);
void tip_kdevice_update(struct tip_kdevice *kdevice, u64 now);
void tip_kdevices_free(struct tip_kpool *kpool);
void tip_note_demand(dev_t dev, u32 reader);
bool tip_others_wait_on(dev_t dev, u32 reader);

/* filesystems.c */
ssize_t tip_filesystems_show(char *buffer);
struct address_space *tip_data_mapping(struct file *file);
bool tip_has_page_cache(const struct address_space *mapping);
bool tip_can_manage(const struct address_space *mapping);
bool tip_reads_without_file(const struct inode *host);
bool tip_reads_synchronously(const struct super_block *sb);

/* vmas.c */
bool tip_is_mapped_with(struct address_space *mapping, pgoff_t first, pgoff_t last, vm_flags_t flag);

/* shadows.c */
void tip_shadows_prepare(struct tip_kpool *kpool);
size_t tip_shadows_bytes(struct tip_kpool *kpool);
void tip_shadows_free(struct tip_kpool *kpool);
void tip_shadows_note_eviction(const struct tip_kfile *kfile, struct folio *folio);
bool tip_shadows_note_arrival(const struct tip_kfile *kfile, struct folio *folio);

/* open.c */
struct file *tip_open_unnoticed(struct tip_kpool *kpool, const struct path *path, bool sandboxed);

/* inode.c */
int tip_kfiles_init(void);
void tip_kfiles_exit(void);
struct rhlist_head *tip_kfiles_with(const struct tip_kfile_key *key);
struct tip_kfile *tip_kfile_find(struct tip_kpool *kpool, struct address_space *mapping);
struct tip_kfile *tip_kfile_find_key(struct tip_kpool *kpool, const struct tip_kfile_key *key,
				     const struct address_space *mapping);
struct tip_kfile *tip_kfile_get(struct tip_kpool *kpool, struct address_space *mapping);
struct tip_kfile *tip_kfile_get_twin(struct tip_kpool *kpool, struct tip_kfile *other);
struct inode *tip_kfile_grab(struct tip_kfile *kfile);
void tip_kfile_free(struct tip_kfile *kfile);
void tip_kfile_ungrab(struct inode *host);
void tip_kfile_freeing(struct inode *host);

/* losses.c */
void tip_note_loss(struct tip_kfile *kfile, u32 first, u32 end);
void tip_losses_audit(struct tip_kpool *kpool);
void tip_folio_added(struct folio *folio);
void tip_folio_removed(struct folio *folio);
void tip_losses_collect(struct tip_kpool *kpool);

/* evict.c */
void tip_victims_init(struct tip_victims *victims);
void tip_victims_add(struct tip_kpool *kpool, const struct tip_victim *victim);
void tip_victims_release(struct tip_kpool *kpool, bool all);
bool tip_victims_are_urgent(struct tip_kpool *kpool);
void tip_victims_start(struct tip_kpool *kpool);
void tip_evict_victims(struct tip_kpool *kpool);
bool tip_wait_for_victims(struct tip_kpool *kpool);
u32 tip_victims_in_memory(struct tip_kpool *kpool);
void tip_victims_retry(struct tip_kpool *kpool);
bool tip_is_our_eviction(struct tip_kpool *kpool, struct folio *folio);

/* pending.c */
void tip_pending_init(struct tip_pending_set *set);
void tip_pending_add(struct tip_pending_set *set, struct tip_pending *pending);
void tip_pending_begin(struct tip_pending_set *set, struct tip_pending *pending);
bool tip_pending_end(struct tip_pending_set *set, struct tip_pending *pending);
bool tip_pending_withdraw(struct tip_pending_set *set, const struct address_space *mapping, u32 first,
			  u32 end);

/* fetch.c */
int tip_fetch_init(void);
void tip_fetch_exit(void);
void tip_fetch_queue_init(struct tip_fetch_queue *queue);
u32 tip_fetch_queue_room(struct tip_fetch_queue *queue);
bool tip_fetch_queue_await_room(struct tip_fetch_queue *queue);
bool tip_guesses_must_wait(const struct tip_read *read);
void tip_fetch_add(const struct tip_fetch *fetch, const struct tip_read *read);
void tip_fetch_queue_start(struct tip_fetch_queue *queue);

/* submit.c */
enum tip_submit_flags {
	TIP_SUBMIT_LARGE	= 1 << 0,	/* into large folios */
	TIP_SUBMIT_GUESS	= 1 << 1,	/* a congested file system may drop it */
};

extern bool tip_readahead_locks_itself;
bool tip_current_is_congested(struct inode *host);
void tip_read_exactly(struct readahead_control *control, u32 count);
bool tip_can_read_large(struct address_space *mapping);
bool tip_wants_large_folios(const struct tip_kfile *kfile);
void tip_submit_read(struct file *file, struct address_space *mapping, u32 first, u32 count,
		     unsigned int flags);

/* worker.c */
void tip_kstream_follow_io(struct tip_kstream *kstream);
void tip_put_file(struct file *file);
void tip_put_file_later(struct tip_kstream *kstream, struct file *file);

/* stream.c */
struct tip_kstream *tip_kstream_open(void);
int tip_kstream_configure(struct tip_kstream *kstream, const struct tip_config *config);
void tip_kstream_cancel(struct tip_kstream *kstream);
void tip_kstream_close(struct tip_kstream *kstream);
struct tip_kstream *tip_kstream_get_next(u64 id);
void tip_kstream_put(struct tip_kstream *kstream);
struct tip_kpool *tip_kstream_get_kpool(struct tip_kstream *kstream);
struct tip_kpool *tip_kstream_lock(struct tip_kstream *kstream);
void tip_kstream_prefetch(struct tip_kstream *kstream, const struct tip_read *read);
void tip_kstream_unlock(struct tip_kstream *kstream, struct tip_kpool *kpool);
bool tip_kstream_follow_memcg(struct tip_kstream *kstream, struct tip_fault_lock *held);
void tip_kstream_saw_direct(struct tip_kstream *kstream, struct address_space *mapping);
void tip_kstream_queue_chores(struct tip_kstream *kstream);
void tip_kstream_done(struct tip_kstream *kstream);
void tip_kstream_report(struct tip_kstream *kstream, struct tip_stats *stats);

/* names.c */
void tip_knames_init(struct tip_knames *knames);
void tip_knames_destroy(struct tip_knames *knames);
struct tip_kname *tip_kname_get_path(struct tip_kstream *kstream, const char *path,
				     const struct path *root, const struct path *start);
struct tip_kname *tip_kname_get_file(struct tip_kstream *kstream, struct file *file);
struct tip_kname *tip_kname_new_advice(struct tip_kstream *kstream);
void tip_kname_bind(struct tip_kname *kname, struct tip_kfile *kfile);
void tip_kname_resolved(struct tip_kname *kname);
void tip_knames_recognise(struct tip_kstream *kstream, struct file *file, struct tip_kfile *kfile);
void tip_knames_move(struct tip_kstream *kstream, struct tip_kpool *to);
u32 tip_knames_fail_direct(struct tip_kstream *kstream);
void tip_knames_drop_advice(struct tip_kstream *kstream);
void tip_kname_free(struct tip_kname *kname);
void tip_knames_bury(struct tip_kstream *kstream);

/* record.c */
struct tip_recorder *tip_recorder_new(void);
void tip_recorder_stop(struct tip_recorder *recorder);
void tip_recorder_free(struct tip_recorder *recorder);
bool tip_recorder_has_data(struct tip_recorder *recorder);
u64 tip_recorder_lost(struct tip_recorder *recorder);
ssize_t tip_recorder_read(struct tip_kstream *kstream, char __user *buffer, size_t size, bool wait);
extern atomic_t tip_nr_recorders;
void tip_record(struct file *file, enum tip_record_type type, u64 offset, u64 length,
		struct tip_fault_lock *held);

static inline bool tip_is_recorded(void)
{
	return atomic_read(&tip_nr_recorders) && tip_get_recorders(NULL, 0);
}

#endif
