// SPDX-License-Identifier: GPL-2.0
/* A read that finds all of its data only leaves a note, from the hook itself. */
#include "hooks.h"
#include "host/peek.h"
#include "visit.h"

#define INSIDE_FLAGS	(TIP_ACCESS_STARTS_INSIDE | TIP_ACCESS_ENDS_INSIDE)

/* A read that carries on from @last becomes part of it. */
static __always_inline bool join(struct tip_hit *last, const struct tip_hit *hit)
{
	u32 shared;

	if (last->first + last->count - hit->first > 1)
		return false;
	shared = last->flags & TIP_ACCESS_ENDS_INSIDE && hit->flags & TIP_ACCESS_STARTS_INSIDE;
	if (hit->first + shared != last->first + last->count || hit->file != last->file ||
	    hit->elsewhere != last->elsewhere || (hit->flags ^ last->flags) & ~INSIDE_FLAGS)
		return false;
	last->count += hit->count - shared;
	last->joined += hit->count > shared;
	last->flags = (last->flags & ~TIP_ACCESS_ENDS_INSIDE) | (hit->flags & TIP_ACCESS_ENDS_INSIDE);
	return true;
}

/* The bytes from @pos to @end of a file that @notes list. False if they have no room. */
static __always_inline bool add_hit(struct tip_hit_notes *notes, u32 file, u64 pos, u64 end,
				    bool elsewhere)
{
	u64 first = pos >> PAGE_SHIFT, count = DIV_ROUND_UP(end, PAGE_SIZE) - first;
	struct tip_hit *hit = &notes->hits[notes->count];

	if (notes->blocks + count > notes->files[file].max_untold ||
	    notes->count == TIP_HITS_PER_LOG)
		return false;
	hit->first = first;
	hit->count = count;
	hit->joined = 0;
	hit->flags = notes->files[file].flags | tip_edges_of(pos, end);
	hit->file = file;
	hit->elsewhere = elsewhere;
	notes->blocks += count;
	if (!notes->count || !join(hit - 1, hit))
		notes->count++;
	return true;
}

static __always_inline int find_file(const struct tip_hit_notes *notes,
				     const struct address_space *mapping)
{
	int i = notes->nr_files;

	while (i-- && notes->files[i].mapping != mapping)
		;
	return i;
}

/* The index of @file among those of @notes, or -1 if they have no room for it. */
static int add_file(struct tip_hit_notes *notes, const struct tip_kfile *kfile, struct file *file,
		    bool all_cached)
{
	int i = find_file(notes, file->f_mapping);

	if (i < 0 || notes->files[i].key.ino != kfile->key.ino) {
		if (notes->nr_files == TIP_FILES_PER_LOG)
			return -1;
		i = notes->nr_files++;
	}
	notes->files[i] = (struct tip_hit_file) {
		.key = kfile->key,
		.mapping = file->f_mapping,
		.max_untold = READ_ONCE(kfile->max_untold),
		.flags = tip_advice_of(file) | TIP_ACCESS_LATE,
		.all_cached = all_cached,
	};
	notes->all_cached |= all_cached;
	return i;
}

static bool is_cached(struct tip_kpool *kpool, struct address_space *mapping, u32 first,
		      u32 count, bool *elsewhere)
{
	XA_STATE(xas, &mapping->i_pages, first);
	const struct folio *folio = NULL;

	while (count--) {
		folio = tip_peek_next(&xas, first++, folio);
		if (!folio || !tip_peek_ready(folio))
			return false;
	}
	*elsewhere = tip_peek_elsewhere(folio, &kpool->kfiles);
	return true;
}

/* With no victims to choose and no pattern to follow, there is nothing to learn. */
static void count_idle_hit(struct tip_kstream *kstream, u64 pos, u64 end)
{
	u32 blocks = DIV_ROUND_UP(end, PAGE_SIZE) - DIV_ROUND_UP(pos, PAGE_SIZE);
	struct tip_hit_log *log;

	if (!kstream || !blocks)
		return;
	log = tip_hits_log_for(&kstream->hits, false);
	spin_lock(&log->lock);
	tip_hits_mark_in_use(&kstream->hits, log);
	log->notes.idle_reads++;
	log->notes.idle_blocks += blocks;
	spin_unlock(&log->lock);
}

static bool is_all_cached(struct address_space *mapping, u64 size)
{
	/* A stale count costs only time. */
	return (u64)data_race(mapping->nrpages) << PAGE_SHIFT >= size;
}

static bool note_in(struct tip_kpool *kpool, struct tip_kstream *kstream, struct file *file,
		    u64 pos, u64 end)
{
	u32 first = pos >> PAGE_SHIFT, count = DIV_ROUND_UP(end, PAGE_SIZE) - first;
	struct address_space *mapping = file->f_mapping;
	struct tip_kfile *kfile = tip_kfile_find(&kpool->kfiles, mapping);
	bool hinted = kfile && kstream && tip_is_hinted_by(kfile, kstream);
	bool in_order = hinted || (kfile && READ_ONCE(kfile->following));
	struct tip_hits *hits = kstream ? &kstream->hits : &kpool->hits;
	bool elsewhere, noted;
	struct tip_hit_log *log;
	int index;

	if (kfile)
		tip_bill_current(kfile);
	else if (!tip_can_manage(mapping))
		return true;
	if (!is_cached(kpool, mapping, first, count, &elsewhere))
		return false;
	/* The reader may be ahead of the lookups, and only it can recognise its file. */
	if (!hinted && kstream && READ_ONCE(kstream->knames.nr_unresolved))
		return false;
	if (!in_order && READ_ONCE(kpool->sizing.under_half_full)) {
		count_idle_hit(kstream, pos, end);
		return true;
	}
	if (!kfile)
		return false;
	log = tip_hits_log_for(hits, in_order);
	spin_lock(&log->lock);
	tip_hits_mark_in_use(hits, log);
	index = add_file(&log->notes, kfile, file, hinted && READ_ONCE(kfile->all_cached));
	noted = index >= 0 && add_hit(&log->notes, index, pos, end, elsewhere);
	spin_unlock(&log->lock);
	return noted;
}

static noinline bool note(struct tip_kstream *kstream, struct file *file, u64 pos, u64 end)
{
	struct mem_cgroup *memcg = tip_current_memcg();
	u32 tag = tip_retry_tag(file, end);
	struct tip_kpool *kpool;

	kpool = kstream ? rcu_dereference(kstream->kpool) : tip_kpool_find_default(memcg);
	if (!kpool || kpool->key.memcg != memcg || end - pos > TIP_MAX_ACCESS << PAGE_SHIFT ||
	    READ_ONCE(*tip_retry_slot(kpool, tag)) == tag)
		return false;
	if (!kstream)
		tip_kpool_touch(kpool);
	return note_in(kpool, kstream, file, pos, end);
}

/* A file that the log knows to be wholly cached needs no second look. */
static bool note_all_cached(struct tip_hit_log *log, struct address_space *mapping, u64 pos,
			    u64 end)
{
	bool noted;
	int index;

	spin_lock(&log->lock);
	index = find_file(&log->notes, mapping);
	noted = index >= 0 && log->notes.files[index].all_cached &&
		add_hit(&log->notes, index, pos, end, false);
	spin_unlock(&log->lock);
	return noted;
}

/*
 * Under RCU, for a covered reader; @kstream is NULL if it has no stream. True if the
 * read needs nothing more from us.
 */
bool tip_hit_note(struct tip_kstream *kstream, struct file *file, u64 pos, size_t length)
{
	struct address_space *mapping = file->f_mapping;
	u64 size = i_size_read(mapping->host), end = min(pos + length, size);

	if (pos >= end)
		return true;
	if (end >> PAGE_SHIFT >= TIP_LAST_BLOCK || (kstream && tip_is_recorded()))
		return false;
	/* Looked at again under the lock. */
	if (kstream && data_race(kstream->hits.logs[0].notes.all_cached) &&
	    is_all_cached(mapping, size) &&
	    note_all_cached(&kstream->hits.logs[0], mapping, pos, end))
		return true;
	return note(kstream, file, pos, end);
}
