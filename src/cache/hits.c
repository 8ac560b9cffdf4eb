// SPDX-License-Identifier: GPL-2.0
/*
 * Batching cache hits. A read that finds all of its data needs nothing from the
 * core, so it only leaves a note. Whoever next takes the pool's lock plays the
 * notes back in order. The core says, for each file, how many blocks may wait
 * before the prefetcher would suffer.
 */
#include "cache.h"
#include "tip_trace.h"

void tip_hits_init(struct tip_hits *hits)
{
	int i;

	for (i = 0; i < TIP_HIT_LOGS; i++)
		spin_lock_init(&hits->logs[i].lock);
}

static bool add_to_log(struct tip_hits *hits, int index, const struct tip_hit *hit, u32 slack)
{
	struct tip_hit_log *log = &hits->logs[index];
	bool room;

	spin_lock(&log->lock);
	room = log->count < TIP_HITS_PER_LOG && log->blocks + hit->count <= slack;
	if (room) {
		if (!log->count)
			set_bit(index, &hits->in_use);
		log->hits[log->count++] = *hit;
		log->blocks += hit->count;
	}
	spin_unlock(&log->lock);
	return room;
}

/* False if the core must hear of this hit now. */
bool tip_hit_defer(struct tip_read *read)
{
	struct address_space *mapping = read->file->f_mapping;
	const struct tip_access *access = &read->access;
	struct tip_client *client = read->client;
	struct tip_hit hit = {
		.key = tip_key_of(mapping->host),
		.mapping = mapping,
		.first = access->first,
		.count = access->count,
		.flags = access->flags | TIP_ACCESS_LATE,
		.elsewhere = test_bit(0, access->elsewhere),
	};
	bool hinted = false, following = false;
	struct tip_inode *inode;
	u32 slack = 0;

	rcu_read_lock();
	inode = tip_inode_find_key(read->domain, &hit.key, mapping);
	if (inode) {
		hinted = client && READ_ONCE(inode->hinted_by) & tip_client_bit(client);
		following = READ_ONCE(inode->following);
		slack = READ_ONCE(inode->slack);
	}
	rcu_read_unlock();

	/* With no counters to keep and no victims to choose, there is nothing to learn. */
	if (!client && !following && READ_ONCE(read->domain->roomy))
		return true;
	/* The reader may be ahead of the lookups, and only it can recognise its file. */
	if (!hinted && client && READ_ONCE(client->names.nr_unresolved))
		return false;
	return slack && add_to_log(client ? &client->hits : &read->domain->hits,
				   hinted || following ? 0 :
				   1 + raw_smp_processor_id() % (TIP_HIT_LOGS - 1), &hit, slack);
}

/* Under the domain's lock, with a reference to @inode. */
void tip_tell_core(struct tip_read *read, struct tip_inode *inode)
{
	struct tip_access *access = &read->access;

	access->file = &inode->file;
	tip_pool_access(&read->domain->pool, access);
	trace_tip_consume(read->client ? read->client->id : 0, &inode->key, access->first,
			  access->count, access->hinted);
	WRITE_ONCE(inode->following, access->following);
	WRITE_ONCE(inode->slack, access->slack);
}

static struct tip_inode *get_inode_of(struct tip_domain *domain, const struct tip_hit *hit)
{
	struct tip_inode *inode;

	rcu_read_lock();
	inode = tip_inode_find_key(domain, &hit->key, hit->mapping);
	if (inode)
		inode->file.refs++;
	rcu_read_unlock();
	return inode;
}

static void play_back(struct tip_read *read, const struct tip_hit *hits, int count)
{
	struct tip_access *access = &read->access;
	struct tip_inode *inode = NULL;
	const struct tip_hit *hit;

	for (hit = hits; hit < hits + count; hit++) {
		inode = inode ?: get_inode_of(read->domain, hit);
		if (!inode)
			continue;
		access->first = hit->first;
		access->count = hit->count;
		access->flags = hit->flags;
		memset(access->elsewhere, hit->elsewhere ? 0xff : 0, sizeof(access->elsewhere));
		if (hit->first + hit->count <= inode->file.blocks)
			tip_tell_core(read, inode);
		if (hit + 1 == hits + count || hit[1].mapping != hit->mapping) {
			tip_file_put(&inode->file);
			inode = NULL;
		}
	}
}

static noinline void flush(struct tip_domain *domain, struct tip_client *client,
			   struct tip_hits *hits)
{
	struct tip_read read = { .client = client, .domain = domain };
	int index, count;

	read.access.stream = tip_stream_in(client, domain);
	read.access.now = ktime_get_ns();
	for (index = 0; index < TIP_HIT_LOGS; index++) {
		struct tip_hit_log *log = &hits->logs[index];

		if (!test_bit(index, &hits->in_use))
			continue;
		spin_lock(&log->lock);
		count = log->count;
		memcpy(domain->taken_hits, log->hits, count * sizeof(*log->hits));
		log->count = 0;
		log->blocks = 0;
		clear_bit(index, &hits->in_use);
		spin_unlock(&log->lock);
		play_back(&read, domain->taken_hits, count);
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
