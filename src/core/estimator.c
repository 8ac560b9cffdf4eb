// SPDX-License-Identifier: GPL-2.0
/*
 * The hint estimator. A stream values a buffer by the distance to its next use,
 * and keeps those that it tracks in a heap, with the furthest on top.
 */
#include "core.h"

#define MIN_HEAP	32
/* Of a block that more streams have hinted, the most active decide the value. */
#define MAX_CLAIMS	8
/* A new stream has no accesses yet, and must still bid. Reading other things spends this. */
#define RATE_CREDIT	64

/* Orders wrap, so keys are compared by their difference. */
static u64 key_of(const struct tip_buf *buf)
{
	return (u64)buf->order << 32 | buf->index;
}

static bool is_later(u64 key, u64 other)
{
	return (s64)(key - other) > 0;
}

static void put_in_slot(struct tip_buf **heap, struct tip_buf *buf, u32 slot)
{
	heap[slot] = buf;
	buf->slot = slot;
}

static __always_inline u32 sift_up(struct tip_buf **heap, u64 key, u32 slot)
{
	while (slot) {
		u32 parent = (slot - 1) / TIP_HEAP_ARITY;

		if (!is_later(key, key_of(heap[parent])))
			break;
		put_in_slot(heap, heap[parent], slot);
		slot = parent;
	}
	return slot;
}

static u32 sift_down(struct tip_buf **heap, u32 size, u64 key, u32 slot)
{
	for (;;) {
		u32 child = TIP_HEAP_ARITY * slot + 1, end = min(child + TIP_HEAP_ARITY, size);
		u64 latest_key = key;
		u32 latest = slot;

		for (; child < end; child++) {
			if (is_later(key_of(heap[child]), latest_key)) {
				latest_key = key_of(heap[child]);
				latest = child;
			}
		}
		if (latest == slot)
			return slot;
		put_in_slot(heap, heap[latest], slot);
		slot = latest;
	}
}

static bool reserve_slot(struct tip_stream *stream)
{
	u32 size = stream->heap_size, capacity = size + size / 4 + MIN_HEAP;
	struct tip_buf **heap;

	if (size < stream->heap_capacity && stream->heap_capacity <= 2 * capacity + 512)
		return true;
	heap = tip_host_alloc(stream->pool, capacity * sizeof(*heap));
	if (!heap)
		return size < stream->heap_capacity;
	if (size)
		memcpy(heap, stream->heap, size * sizeof(*heap));
	tip_host_free(stream->heap);
	stream->heap = heap;
	stream->heap_capacity = capacity;
	return true;
}

/* Take @buf over, for its use in @step. Without memory, nothing changes. */
bool tip_stream_track(struct tip_step *step, struct tip_buf *buf)
{
	struct tip_stream *stream = step->name->stream;

	if (!reserve_slot(stream))
		return false;
	tip_buf_untrack(stream->pool, buf);
	if (!stream->heap_size)
		list_add_tail(&stream->supplier_link, &stream->pool->suppliers);
	buf->tracker = TIP_BY_STREAM;
	buf->step = step;
	buf->order = step->order;
	step->tracked++;
	stream->tracked += buf->count;
	if (buf->prefetched)
		stream->prefetcher.outstanding += buf->count;
	put_in_slot(stream->heap, buf, sift_up(stream->heap, key_of(buf), stream->heap_size++));
	return true;
}

/* For tip_buf_untrack(), which counts the blocks. */
void tip_stream_untrack(struct tip_buf *buf)
{
	struct tip_stream *stream = buf->step->name->stream;
	struct tip_buf *last = stream->heap[--stream->heap_size];

	buf->step->tracked--;
	if (last != buf) {
		u32 slot = sift_up(stream->heap, key_of(last), buf->slot);

		if (slot == buf->slot)
			slot = sift_down(stream->heap, stream->heap_size, key_of(last), slot);
		put_in_slot(stream->heap, last, slot);
	}
	if (!stream->heap_size)
		list_del(&stream->supplier_link);
}

static void hand_over(struct tip_buf *buf, struct tip_step *heir, struct list_head *orphaned)
{
	if (heir) {
		buf->step->tracked--;
		buf->step = heir;
		heir->tracked++;
	} else {
		tip_buf_untrack(buf->step->name->stream->pool, buf);
		list_add_tail(&buf->link, orphaned);
	}
}

/* Their hints are gone: find them other trackers. */
static void give_up_all(struct tip_stream *stream, struct list_head *bufs)
{
	struct tip_buf *buf, *next;

	list_for_each_entry_safe(buf, next, bufs, link) {
		stream->stats.wasted += tip_buf_place(stream->pool, buf);
		cond_resched();
	}
}

static bool is_tracked_for(const struct tip_buf *buf, const struct tip_step *step)
{
	return buf->tracker == TIP_BY_STREAM && buf->step == step;
}

static void hand_over_by_block(struct tip_step *step, u32 first, u32 end, struct tip_step *heir,
			       struct list_head *orphaned)
{
	struct tip_pool *pool = step->name->stream->pool;
	struct tip_buf *buf;

	while (step->tracked && (buf = tip_buf_next(pool, step->name->file, first, end))) {
		first = tip_buf_end(buf);
		if (is_tracked_for(buf, step))
			hand_over(buf, heir, orphaned);
	}
}

static void hand_over_by_slot(struct tip_step *step, u32 end, struct tip_step *heir,
			      struct list_head *orphaned)
{
	struct tip_stream *stream = step->name->stream;
	u32 slot = stream->heap_size;

	/* Backwards, and again at a slot that was refilled, so that none is missed. */
	while (slot && step->tracked) {
		struct tip_buf *buf = stream->heap[slot - 1];

		if (buf->step == step && buf->index < end)
			hand_over(buf, heir, orphaned);
		else
			slot--;
		slot = min(slot, stream->heap_size);
	}
}

/*
 * @step has lost its blocks from @first to @end. Their buffers go to @heir, which
 * has the same place in the order, or else to whoever wants them.
 */
void tip_step_hand_over(struct tip_step *step, u32 first, u32 end, struct tip_step *heir)
{
	struct tip_stream *stream = step->name->stream;
	struct tip_buf *across;
	LIST_HEAD(orphaned);

	if (!step->tracked)
		return;
	across = tip_buf_find(stream->pool, step->name->file, end);
	if (across && across->index < end && is_tracked_for(across, step))
		tip_buf_split(stream->pool, across, end);
	if ((end - first) / TIP_CLUSTER <= stream->heap_size)
		hand_over_by_block(step, first, end, heir, &orphaned);
	else
		hand_over_by_slot(step, end, heir, &orphaned);
	give_up_all(stream, &orphaned);
}

/* Stop tracking anything. The stream claims nothing back while it is not trusted. */
void tip_stream_release_all(struct tip_stream *stream)
{
	bool trusted = stream->matcher.trusted;
	LIST_HEAD(orphaned);

	while (stream->heap_size)
		hand_over(stream->heap[stream->heap_size - 1], NULL, &orphaned);
	stream->matcher.trusted = false;
	give_up_all(stream, &orphaned);
	stream->matcher.trusted = trusted;
	tip_host_free(stream->heap);
	stream->heap = NULL;
	stream->heap_capacity = 0;
}

/* The times that were set, or else those measured. The stream has a device. */
void tip_stream_times(const struct tip_stream *stream, struct tip_times *times)
{
	times->disk = stream->config.t_disk_ns ?: stream->device->times.disk;
	times->hit = stream->config.t_hit_ns ?: stream->device->times.hit;
	times->driver = stream->config.t_driver_ns ?: stream->device->times.driver;
}

/* Its share of the pool's accesses, discounted by how often it is wrong. */
u32 tip_stream_rate(const struct tip_stream *stream)
{
	u32 credit = RATE_CREDIT - min_t(u32, stream->matcher.strays, RATE_CREDIT);
	u32 rate = (stream->recent_accesses + credit) * stream->matcher.accuracy /
		   (stream->pool->recent_accesses + RATE_CREDIT);

	return clamp(rate, 1U, TIP_RATE_ONE);
}

/* The cost of ejecting @block, which @step will read. */
u64 tip_hint_value(const struct tip_step *step, u32 block)
{
	const struct tip_stream *stream = step->name->stream;
	u64 y = max_t(s64, tip_distance(step, block), 0) + 1;
	struct tip_times times;
	u64 horizon = stream->timing->horizon(stream, &times);

	return tip_eject_cost(&times, horizon, y) * tip_stream_rate(stream) + TIP_FLOOR_HINTED;
}

/* Many streams may each have their own part of a file. */
static bool may_claim(const struct tip_name *name, const struct tip_buf *buf)
{
	return buf->index <= name->high && tip_buf_end(buf) > name->low &&
	       name->stream->matcher.trusted;
}

/*
 * The hint that values @buf most, of all streams but @except. Here and below, *@end
 * is lowered to where the answer for the first block may cease to hold.
 */
struct tip_step *tip_best_claim(const struct tip_buf *buf, const struct tip_stream *except,
				u64 *value, u32 *end)
{
	struct tip_step *best = NULL, *step;
	struct tip_name *name;
	int budget = TIP_MAX_CLAIMANTS, claims = MAX_CLAIMS;
	u64 claim;

	*value = 0;
	hlist_for_each_entry(name, &buf->file->names, file_link) {
		if (!budget--)
			break;
		if (!may_claim(name, buf) || name->stream == except)
			continue;
		step = tip_name_next_use(name, buf->index, end);
		if (!step)
			continue;
		claim = tip_hint_value(step, tip_buf_last(buf));
		if (claim > *value) {
			*value = claim;
			best = step;
		}
		if (!--claims)
			break;
	}
	return best;
}

/* A stream's next use of @buf. The auction finds out if another stream values it more. */
struct tip_step *tip_any_claim(const struct tip_buf *buf, u32 *end)
{
	int budget = TIP_MAX_CLAIMANTS;
	struct tip_name *name;
	struct tip_step *step;

	hlist_for_each_entry(name, &buf->file->names, file_link) {
		if (!budget--)
			break;
		if (!may_claim(name, buf))
			continue;
		step = tip_name_next_use(name, buf->index, end);
		if (step && name->has_synonym)
			return tip_find_next_use(name->stream, buf->file, buf->index, end) ?: step;
		if (step)
			return step;
	}
	return NULL;
}
