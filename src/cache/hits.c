// SPDX-License-Identifier: GPL-2.0
/*
 * Batching cache hits. A read that finds all of its data needs nothing from the
 * core, so the hook only leaves a note of it. Whoever next takes the pool's lock
 * plays the notes back in order. The core says, for each file, how many blocks
 * may wait before the prefetcher would suffer.
 */
#include "peek.h"
#include "tip_trace.h"

#define INSIDE_FLAGS	(TIP_ACCESS_STARTS_INSIDE | TIP_ACCESS_ENDS_INSIDE)

void tip_hits_init(struct tip_hits *hits)
{
	int i;

	for (i = 0; i < TIP_HIT_LOGS; i++)
		spin_lock_init(&hits->logs[i].lock);
}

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

	if (notes->blocks + count > notes->files[file].slack || notes->count == TIP_HITS_PER_LOG)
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
static int add_file(struct tip_hit_notes *notes, const struct tip_inode *inode, struct file *file,
		    bool coasting)
{
	int i = find_file(notes, file->f_mapping);

	if (i < 0 || notes->files[i].key.ino != inode->key.ino) {
		if (notes->nr_files == TIP_FILES_PER_LOG)
			return -1;
		i = notes->nr_files++;
	}
	notes->files[i] = (struct tip_hit_file) {
		.key = inode->key,
		.mapping = file->f_mapping,
		.slack = READ_ONCE(inode->slack),
		.flags = tip_advice_of(file) | TIP_ACCESS_LATE,
		.coasting = coasting,
	};
	notes->coasting |= coasting;
	return i;
}

static struct tip_hit_log *log_for(struct tip_hits *hits, bool in_order)
{
	return &hits->logs[in_order ? 0 : 1 + raw_smp_processor_id() % (TIP_HIT_LOGS - 1)];
}

/* Under @log's lock. */
static void mark_in_use(struct tip_hits *hits, struct tip_hit_log *log)
{
	if (!test_bit(log - hits->logs, &hits->in_use))
		set_bit(log - hits->logs, &hits->in_use);
}

static bool is_cached(struct tip_domain *domain, struct address_space *mapping, u32 first,
		      u32 count, bool *elsewhere)
{
	XA_STATE(xas, &mapping->i_pages, first);
	const struct folio *folio = NULL;

	while (count--) {
		folio = tip_peek_next(&xas, first++, folio);
		if (!folio || !tip_peek_ready(folio))
			return false;
	}
	*elsewhere = tip_peek_elsewhere(folio, domain);
	return true;
}

/* With no victims to choose and no pattern to follow, there is nothing to learn. */
static void count_idle_hit(struct tip_client *client, u64 pos, u64 end)
{
	u32 blocks = DIV_ROUND_UP(end, PAGE_SIZE) - DIV_ROUND_UP(pos, PAGE_SIZE);
	struct tip_hit_log *log;

	if (!client || !blocks)
		return;
	log = log_for(&client->hits, false);
	spin_lock(&log->lock);
	mark_in_use(&client->hits, log);
	log->notes.idle_reads++;
	log->notes.idle_blocks += blocks;
	spin_unlock(&log->lock);
}

static bool is_all_cached(struct address_space *mapping, u64 size)
{
	/* A stale count costs only time. */
	return (u64)data_race(mapping->nrpages) << PAGE_SHIFT >= size;
}

static bool note_in(struct tip_domain *domain, struct tip_client *client, struct file *file,
		    u64 pos, u64 end)
{
	u32 first = pos >> PAGE_SHIFT, count = DIV_ROUND_UP(end, PAGE_SIZE) - first;
	struct address_space *mapping = file->f_mapping;
	struct tip_inode *inode = tip_inode_find(domain, mapping);
	bool hinted = inode && client && tip_is_hinted_by(inode, client);
	bool in_order = hinted || (inode && READ_ONCE(inode->following));
	struct tip_hits *hits = client ? &client->hits : &domain->hits;
	bool elsewhere, noted;
	struct tip_hit_log *log;
	int index;

	if (inode)
		tip_bill_current(inode);
	else if (!tip_can_manage(mapping))
		return true;
	if (!is_cached(domain, mapping, first, count, &elsewhere))
		return false;
	/* The reader may be ahead of the lookups, and only it can recognise its file. */
	if (!hinted && client && READ_ONCE(client->names.nr_unresolved))
		return false;
	if (!in_order && READ_ONCE(domain->roomy)) {
		count_idle_hit(client, pos, end);
		return true;
	}
	if (!inode)
		return false;
	log = log_for(hits, in_order);
	spin_lock(&log->lock);
	mark_in_use(hits, log);
	index = add_file(&log->notes, inode, file, hinted && READ_ONCE(inode->coasting));
	noted = index >= 0 && add_hit(&log->notes, index, pos, end, elsewhere);
	spin_unlock(&log->lock);
	return noted;
}

static noinline bool note(struct tip_client *client, struct file *file, u64 pos, u64 end)
{
	struct mem_cgroup *memcg = tip_current_memcg();
	u32 tag = tip_retry_tag(file, end);
	struct tip_domain *domain;

	domain = client ? rcu_dereference(client->domain) : tip_domain_find_ambient(memcg);
	if (!domain || domain->key.memcg != memcg || end - pos > TIP_MAX_ACCESS << PAGE_SHIFT ||
	    READ_ONCE(*tip_retry_slot(domain, tag)) == tag)
		return false;
	if (!client)
		tip_domain_touch(domain);
	return note_in(domain, client, file, pos, end);
}

/* A file that the log has been coasting through needs no second look. */
static bool note_coasting(struct tip_hit_log *log, struct address_space *mapping, u64 pos, u64 end)
{
	bool noted;
	int index;

	spin_lock(&log->lock);
	index = find_file(&log->notes, mapping);
	noted = index >= 0 && log->notes.files[index].coasting &&
		add_hit(&log->notes, index, pos, end, false);
	spin_unlock(&log->lock);
	return noted;
}

/*
 * Under RCU, for a covered reader; @client is NULL if it has no stream. True if the
 * read needs nothing more from us.
 */
bool tip_hit_note(struct tip_client *client, struct file *file, u64 pos, size_t length)
{
	struct address_space *mapping = file->f_mapping;
	u64 size = i_size_read(mapping->host), end = min(pos + length, size);

	if (pos >= end)
		return true;
	if (end >> PAGE_SHIFT >= TIP_LAST_BLOCK || (client && tip_is_recorded()))
		return false;
	/* Looked at again under the lock. */
	if (client && data_race(client->hits.logs[0].notes.coasting) &&
	    is_all_cached(mapping, size) && note_coasting(&client->hits.logs[0], mapping, pos, end))
		return true;
	return note(client, file, pos, end);
}

/* Under the domain's lock, with a reference to @inode. */
void tip_tell_core(struct tip_read *read, struct tip_inode *inode)
{
	struct tip_access *access = &read->access;

	access->file = &inode->file;
	tip_pool_access(&read->domain->pool, access);
	trace_tip_consume(tip_client_id(read->client), &inode->key, access->first,
			  access->count, access->hinted);
	WRITE_ONCE(inode->following, access->following);
	WRITE_ONCE(inode->coasting, access->coasting);
	WRITE_ONCE(inode->slack, min_t(u32, access->slack, U8_MAX));
}

static void tell_of_hit(struct tip_read *read, struct tip_file *file, const struct tip_hit *hit)
{
	struct tip_access *access = &read->access;

	if (!file || hit->first + hit->count > file->blocks)
		return;
	access->first = hit->first;
	access->count = hit->count;
	access->joined = hit->joined;
	access->flags = hit->flags;
	if (hit->elsewhere != test_bit(0, access->elsewhere))
		memset(access->elsewhere, -hit->elsewhere, sizeof(access->elsewhere));
	tip_tell_core(read, to_inode(file));
}

static void tell_of_hits(struct tip_read *read, struct tip_file **files,
			 const struct tip_hit_notes *notes)
{
	const struct tip_hit *hit = notes->hits, *end = hit + notes->count;
	struct tip_stream *stream = read->access.stream;

	while (hit < end) {
		/* A tracer sees each read, so then they all take the long way. */
		if (stream && stream->coasting && !trace_tip_consume_enabled())
			hit += tip_stream_coast(stream, files, hit, end - hit);
		if (hit == end)
			break;
		tell_of_hit(read, files[hit->file], hit);
		hit++;
	}
	if (stream && notes->idle_reads)
		tip_stream_count_hits(stream, notes->idle_reads, notes->idle_blocks);
}

static void play_back(struct tip_read *read, const struct tip_hit_notes *notes)
{
	struct tip_file *files[TIP_FILES_PER_LOG];
	struct tip_inode *inode;
	int i;

	rcu_read_lock();
	for (i = 0; i < notes->nr_files; i++) {
		inode = tip_inode_find_key(read->domain, &notes->files[i].key, notes->files[i].mapping);
		files[i] = inode ? &inode->file : NULL;
		if (inode)
			inode->file.refs++;
	}
	rcu_read_unlock();
	tell_of_hits(read, files, notes);
	for (i = 0; i < notes->nr_files; i++)
		if (files[i])
			tip_file_put(files[i]);
}

static noinline void flush(struct tip_domain *domain, struct tip_client *client,
			   struct tip_hits *hits)
{
	struct tip_read read = { .client = client, .domain = domain };
	struct tip_hit_notes *taken = &domain->taken_hits;
	int index;

	read.access.stream = tip_stream_in(client, domain);
	read.access.now = ktime_get_ns();
	for (index = 0; index < TIP_HIT_LOGS; index++) {
		struct tip_hit_log *log = &hits->logs[index];

		if (!test_bit(index, &hits->in_use))
			continue;
		spin_lock(&log->lock);
		memcpy(taken, &log->notes, offsetof(struct tip_hit_notes, hits[log->notes.count]));
		memset(&log->notes, 0, offsetof(struct tip_hit_notes, files));
		clear_bit(index, &hits->in_use);
		spin_unlock(&log->lock);
		play_back(&read, taken);
	}
}

/* Under the domain's lock: tell the core of @client's hits, or of those without a stream. */
void tip_hits_flush(struct tip_domain *domain, struct tip_client *client)
{
	struct tip_hits *hits = client ? &client->hits : &domain->hits;

	/* First, since the wait came before the hits. */
	if (tip_stream_in(client, domain) && atomic64_read(&client->stall_ns))
		tip_stream_stalled(&client->stream, atomic64_xchg(&client->stall_ns, 0));
	if (READ_ONCE(hits->in_use))
		flush(domain, client, hits);
}
