// SPDX-License-Identifier: GPL-2.0
/*
 * The order in which one member's prefetches go out.
 *
 * Sorting everything gives the shortest seeks, but the block that is needed
 * first may then come last, and while the reader waits for it no new prefetches
 * arrive and other members run dry. So a sweep serves a batch: the three quarters
 * of the queue that are needed soonest. The rest keep the disk busy while the
 * reader catches up. Batches start small, so that the reader starts early.
 *
 * A reader that is faster than the disk always waits, for the block that is
 * needed next. Fetching each of those out of turn would put the disk back in the
 * reader's order, and make that same reader slower. Such detours are rationed;
 * every other wait is served at once.
 */
#include <linux/blk-cgroup.h>
#include <linux/pagemap.h>

#include "tipstripe.h"

/* Requests. Small first batches serve the reader soon; large later ones seek less. */
#define MIN_BATCH	32U
#define MAX_BATCH	1024U
#define BATCH_GROWTH	4

/* A reader that waits for one of this many most urgent blocks has caught up with the disk. */
#define FRONT		8
/* It may have a few detours in a row; each is paid for with a batch, or this many requests. */
#define DETOUR_BURST	4
#define DETOUR_COST	64U

#define io_at(node, tree) rb_entry_safe(node, struct stripe_io, tree)

static sector_t first_sector(const struct stripe_io *io)
{
	return io->bio->bi_iter.bi_sector;
}

static bool sector_less(struct rb_node *a, const struct rb_node *b)
{
	return first_sector(rb_entry(a, struct stripe_io, by_sector)) <
	       first_sector(rb_entry(b, struct stripe_io, by_sector));
}

static bool need_less(struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct stripe_io, by_need)->needed_at <
	       rb_entry(b, struct stripe_io, by_need)->needed_at;
}

static bool ends_by(const struct stripe_io *io, const void *mapping, u64 pos)
{
	return io->mapping == mapping ? io->file_end <= pos : io->mapping < mapping;
}

static bool file_less(struct rb_node *a, const struct rb_node *b)
{
	const struct stripe_io *other = rb_entry(b, struct stripe_io, by_file);

	return ends_by(rb_entry(a, struct stripe_io, by_file), other->mapping, other->file_end);
}

static u64 file_position(struct bio *bio, struct bvec_iter iter)
{
	struct page *page = bio_iter_page(bio, iter);
	struct folio *folio = page_folio(page);

	return ((u64)(folio->index + folio_page_idx(folio, page)) << PAGE_SHIFT) +
	       bio_iter_offset(bio, iter);
}

/* If the pages are not a file's, the result is meaningless and matches no reader's folio. */
static void locate_in_file(struct stripe_io *io)
{
	struct bvec_iter iter = io->bio->bi_iter;

	io->mapping = page_folio(bio_iter_page(io->bio, iter))->mapping;
	io->file_start = file_position(io->bio, iter);
	bio_advance_iter(io->bio, &iter, iter.bi_size - 1);
	io->file_end = file_position(io->bio, iter) + 1;
}

void stripe_queue_init(struct stripe_queue *queue)
{
	queue->by_sector = RB_ROOT;
	queue->by_file = RB_ROOT;
	queue->by_need = RB_ROOT_CACHED;
	INIT_LIST_HEAD(&queue->watched);
}

void stripe_queue_add(struct stripe_queue *queue, struct stripe_io *io)
{
	io->in_batch = false;
	io->waiter = 0;
	locate_in_file(io);
	rb_add(&io->by_sector, &queue->by_sector, sector_less);
	rb_add(&io->by_file, &queue->by_file, file_less);
	rb_add_cached(&io->by_need, &queue->by_need, need_less);
	list_add_tail(&io->link, &queue->watched);
	WRITE_ONCE(queue->count, queue->count + 1);
}

static void remove_io(struct stripe_queue *queue, struct stripe_io *io)
{
	rb_erase(&io->by_sector, &queue->by_sector);
	rb_erase(&io->by_file, &queue->by_file);
	rb_erase_cached(&io->by_need, &queue->by_need);
	list_del(&io->link);
	queue->batch_left -= io->in_batch;
	WRITE_ONCE(queue->count, queue->count - 1);
	if (!queue->count && queue->batch_size) {
		/* The member has kept up, so start afresh. */
		queue->batch_size = 0;
		memset(queue->detour_paid_at, 0, sizeof(queue->detour_paid_at));
	}
}

struct stripe_io *stripe_queue_soonest(struct stripe_queue *queue)
{
	return io_at(rb_first_cached(&queue->by_need), by_need);
}

static void open_batch(struct stripe_queue *queue, unsigned int limit)
{
	struct stripe_io *io = stripe_queue_soonest(queue);
	/* The least urgent quarter waits for neighbours that are yet to come. */
	unsigned int size = min(queue->count - queue->count / 4, queue->batch_size * BATCH_GROWTH);

	queue->batch_size = limit ?: clamp(size, MIN_BATCH, MAX_BATCH);
	while (io && queue->batch_left < queue->batch_size) {
		io->in_batch = true;
		queue->batch_left++;
		io = io_at(rb_next(&io->by_need), by_need);
	}
}

static struct rb_node *first_from(struct stripe_queue *queue, sector_t sector)
{
	struct rb_node *node = queue->by_sector.rb_node, *found = NULL;

	while (node) {
		if (first_sector(io_at(node, by_sector)) >= sector) {
			found = node;
			node = node->rb_left;
		} else {
			node = node->rb_right;
		}
	}
	return found;
}

/* The batch's next prefetch in C-SCAN order. The queue must not be empty. */
struct stripe_io *stripe_queue_sweep(struct stripe_queue *queue, unsigned int batch_limit)
{
	struct rb_node *node = first_from(queue, queue->head);
	struct stripe_io *io;

	if (!queue->batch_left)
		open_batch(queue, batch_limit);
	do {
		io = io_at(node ?: rb_first(&queue->by_sector), by_sector);
		node = rb_next(&io->by_sector);
	} while (!io->in_batch);
	queue->head = first_sector(io) + 1;
	queue->swept++;
	return io;
}

/* Whether the block layer would make one request of the two. */
static bool mergeable(const struct stripe_io *front, const struct stripe_io *back)
{
	return front && back && bio_end_sector(front->bio) == first_sector(back) &&
	       front->bio->bi_ioprio == back->bio->bi_ioprio &&
	       bio_blkcg_css(front->bio) == bio_blkcg_css(back->bio);
}

/*
 * Moves @io and its neighbours on the disk, in or out of the batch, to @bios.
 * Returns the last of them, which stands for the request.
 */
struct stripe_io *stripe_queue_take(struct stripe_queue *queue, struct stripe_io *io,
				    unsigned int max_sectors, struct bio_list *bios)
{
	struct stripe_io *first = io, *last = io, *other;
	unsigned int sectors = bio_sectors(io->bio);

	while (mergeable(last, other = io_at(rb_next(&last->by_sector), by_sector)) &&
	       sectors + bio_sectors(other->bio) <= max_sectors) {
		sectors += bio_sectors(other->bio);
		last = other;
	}
	while (mergeable(other = io_at(rb_prev(&first->by_sector), by_sector), first) &&
	       sectors + bio_sectors(other->bio) <= max_sectors) {
		sectors += bio_sectors(other->bio);
		first = other;
	}
	for (io = first; io; io = other) {
		other = io == last ? NULL : io_at(rb_next(&io->by_sector), by_sector);
		remove_io(queue, io);
		io->kind = STRIPE_MERGED;
		bio_list_add(bios, io->bio);
	}
	last->sectors = sectors;
	return last;
}

/* A prefetch that fills some of @folio. */
struct stripe_io *stripe_queue_find(struct stripe_queue *queue, struct folio *folio)
{
	struct rb_node *node = queue->by_file.rb_node;
	const void *mapping = READ_ONCE(folio->mapping);
	struct stripe_io *found = NULL;
	u64 pos = folio_pos(folio);

	while (node) {
		if (ends_by(io_at(node, by_file), mapping, pos)) {
			node = node->rb_right;
		} else {
			found = io_at(node, by_file);
			node = node->rb_left;
		}
	}
	if (found && found->mapping == mapping && found->file_start < pos + folio_size(folio))
		return found;
	return NULL;
}

/* Each prefetch in turn. The queue must not be empty. */
struct stripe_io *stripe_queue_next_watched(struct stripe_queue *queue)
{
	list_rotate_left(&queue->watched);
	return list_last_entry(&queue->watched, struct stripe_io, link);
}

static bool at_front(struct stripe_io *io)
{
	struct rb_node *node = &io->by_need;
	unsigned int i;

	for (i = 0; node && i < FRONT; i++)
		node = rb_prev(node);
	return !node;
}

/* Whether the sweep should leave its course for @io, which a reader waits for. */
bool stripe_queue_allow_detour(struct stripe_queue *queue, struct stripe_io *io)
{
	u64 *paid_at = &queue->detour_paid_at[io->waiter];

	if (!at_front(io))
		return true;
	if (*paid_at > queue->swept + (DETOUR_BURST - 1) * DETOUR_COST)
		return false;
	*paid_at = max(*paid_at, queue->swept) + max(queue->batch_size, DETOUR_COST);
	return true;
}
