// SPDX-License-Identifier: GPL-2.0
/* The requests that the kernel makes by itself, which are all that a pool sees as it stands back. */
#include "hooks.h"
#include "host/peek.h"
#include "state/arming.h"
#include "visit.h"

/* Under RCU: the pool of the current task, whose stream is @kstream; or NULL. */
static struct tip_kpool *find_kpool(struct tip_kstream *kstream)
{
	struct tip_kpool *kpool = kstream ? rcu_dereference(kstream->kpool) : NULL;
	struct mem_cgroup *memcg;

	if (!kstream && !tip_current_is_managed())
		return NULL;
	memcg = tip_current_memcg();
	/* A stream that leads must be visited, to follow its reader to another cgroup. */
	if (kpool && (kpool->key.memcg == memcg || !tip_stands_back(&kpool->standing)))
		return kpool;
	kpool = tip_kpool_find_default(memcg);
	if (kpool)
		tip_kpool_touch(kpool);
	return kpool;
}

static bool stands_back(const struct tip_kpool *kpool)
{
	return kpool && tip_stands_back(&kpool->standing);
}

static void show(struct tip_kpool *kpool, struct address_space *mapping, struct tip_miss *miss)
{
	miss->file = hash_ptr(mapping, 32);
	tip_standing_see(kpool, mapping, miss);
}

/* Under RCU, as page_cache_sync_ra() is called for @count blocks. */
void tip_saw_miss(struct readahead_control *control, unsigned long count)
{
	struct address_space *mapping = control->mapping;
	struct tip_kstream *kstream = NULL;
	pgoff_t index = readahead_index(control);
	struct tip_kpool *kpool = NULL;
	struct tip_miss miss;
	pgoff_t previous;

	if (!tip_current_is_bystander()) {
		kstream = tip_find_kstream(mapping);
		kpool = find_kpool(kstream);
	}
	if (kstream)
		tip_saw_wait();
	tip_note_demand(mapping->host->i_sb->s_dev, tip_kstream_id(kstream));
	if (!stands_back(kpool) || tip_advice_of(control->file) & TIP_ACCESS_RANDOM)
		return;
	/* Threads share the state without a lock, and the kernel reads it so too. */
	previous = data_race(control->ra->prev_pos) >> PAGE_SHIFT;
	miss = (struct tip_miss) {
		.first = index,
		.count = min_t(unsigned long, count, TIP_MAX_ACCESS),
		.awaited = true,
		/* As the kernel tells a sequential read. */
		.with_guesses = !index || index - previous <= 1,
	};
	if (miss.with_guesses) {
		miss.count = min_t(u64, miss.count, (i_size_read(mapping->host) >> PAGE_SHIFT) + 1);
		miss.refault = tip_peek_one(mapping, index) == TIP_EVICTED;
	}
	show(kpool, mapping, &miss);
}

/* Under RCU, as page_cache_async_ra() is called. True if it is to be ended. */
bool tip_saw_readahead(struct readahead_control *control)
{
	struct address_space *mapping = control->mapping;
	struct tip_kpool *kpool = find_kpool(tip_find_kstream(mapping));
	/* If it is another thread's, that window's end is as good a sample. */
	struct file_ra_state state = data_race(*control->ra);
	pgoff_t next = state.start + state.size;

	tip_saw_wait();
	if (stands_back(kpool))
		show(kpool, mapping, &(struct tip_miss) {
			.first = next,
			.count = state.size,
			.with_guesses = true,
			.refault = tip_peek_one(mapping, next) == TIP_EVICTED,
		});
	if (!kpool || stands_back(kpool))
		return false;
	/* A window in flight cannot be reclaimed: with all the memory it gets the reader killed. */
	return READ_ONCE(kpool->sizing.overcommitted) ||
	       tip_standing_ends_readahead(&kpool->standing);
}

/* The stand-in for such a call. */
void tip_end_readahead(struct readahead_control *control, struct folio *folio, unsigned long count)
{
	/* The flag has another meaning meanwhile. */
	if (!folio_test_writeback(folio))
		folio_clear_readahead(folio);
}

static void show_fault(struct tip_kpool *kpool, struct file *file, pgoff_t index)
{
	enum tip_peeked peeked = tip_peek_one(file->f_mapping, index);

	if (peeked != TIP_CACHED)
		show(kpool, file->f_mapping, &(struct tip_miss) {
			.first = index,
			.count = TIP_CLUSTER,
			.awaited = true,
			.with_guesses = true,
			.refault = peeked == TIP_EVICTED,
		});
}

/* True if the reader's pool stands back. It sees the fault, if @guesses are allowed for that. */
bool tip_saw_fault(struct file *file, pgoff_t index, bool guesses)
{
	struct tip_kpool *kpool;
	bool back;

	rcu_read_lock();
	kpool = find_kpool(tip_find_kstream(file->f_mapping));
	back = stands_back(kpool);
	if (atomic_read(&tip_nr_recorders) && tip_peek_one(file->f_mapping, index) != TIP_CACHED)
		tip_saw_wait();
	if (back && guesses)
		show_fault(kpool, file, index);
	rcu_read_unlock();
	return back;
}

static bool needs_hooks_after(struct tip_kpool *kpool, const struct folio *folio)
{
	/* A request begins where the block before is absent. */
	if (stands_back(kpool) && tip_peek_one(folio->mapping, folio->index - 1) != TIP_CACHED)
		show(kpool, folio->mapping, &(struct tip_miss) {
			.first = folio->index,
			.count = 1,
			.awaited = true,
		});
	return !stands_back(kpool) || tip_standing_suspects_refaults(&kpool->standing);
}

/* Of a run of folios, only the first and one in each window are worth a look. */
static bool is_within_a_run(struct folio *folio)
{
	static DEFINE_PER_CPU(unsigned long, next_place);
	unsigned long place = (unsigned long)folio->mapping + folio->index;
	bool follows = this_cpu_read(next_place) == place;

	this_cpu_write(next_place, place + folio_nr_pages(folio));
	return follows && folio->index % TIP_CLUSTER;
}

/* @folio has been added while only the tracepoints are armed. The rest follow if they are of use. */
void tip_saw_unhooked_miss(struct folio *folio)
{
	const struct inode *host = folio->mapping->host;
	struct tip_kstream *kstream;

	if (is_within_a_run(folio))
		return;
	/* Past the end, it is a write's. */
	if (!host || folio->index >= DIV_ROUND_UP_ULL(i_size_read(host), PAGE_SIZE))
		return;
	rcu_read_lock();
	kstream = tip_find_kstream(folio->mapping);
	if (kstream && atomic_read(&tip_nr_recorders))
		tip_hooks_complete_soon();
	else if (kstream && needs_hooks_after(rcu_dereference(kstream->kpool), folio))
		tip_hooks_complete_at_leisure();
	rcu_read_unlock();
}
