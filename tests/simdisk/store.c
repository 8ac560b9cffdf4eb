// SPDX-License-Identifier: GPL-2.0
/*
 * The data: a sparse array of pages, charged to no cgroup. Under virtual time
 * each instruction here counts against the reader, so whole pages take the
 * processor's shortest way.
 */
#include <linux/highmem.h>

#include "simdisk.h"

#define STORE_GFP (GFP_ATOMIC | __GFP_NOWARN)

static void load(struct simdisk *sim, u64 pos, void *to, unsigned int len)
{
	void *page = xa_load(&sim->pages, pos >> PAGE_SHIFT);

	if (len == PAGE_SIZE && page)
		copy_page(to, page);
	else if (len == PAGE_SIZE)
		clear_page(to);
	else if (page)
		memcpy(to, page + offset_in_page(pos), len);
	else
		memset(to, 0, len);
}

static void zero(struct simdisk *sim, u64 pos, unsigned int len)
{
	void *page = xa_load(&sim->pages, pos >> PAGE_SHIFT);

	if (!page)
		return;
	if (len == PAGE_SIZE)
		free_page((unsigned long)xa_erase(&sim->pages, pos >> PAGE_SHIFT));
	else
		memset(page + offset_in_page(pos), 0, len);
}

static void *find_or_add(struct simdisk *sim, pgoff_t index)
{
	void *page = xa_load(&sim->pages, index);

	if (page)
		return page;
	page = (void *)get_zeroed_page(STORE_GFP);
	if (page && xa_insert(&sim->pages, index, page, STORE_GFP)) {
		free_page((unsigned long)page);
		return NULL;
	}
	return page;
}

static bool save(struct simdisk *sim, u64 pos, void *from, unsigned int len)
{
	void *page;

	if (!memchr_inv(from, 0, len)) {
		zero(sim, pos, len);
		return true;
	}
	page = find_or_add(sim, pos >> PAGE_SHIFT);
	if (!page)
		return false;
	if (len == PAGE_SIZE)
		copy_page(page, from);
	else
		memcpy(page + offset_in_page(pos), from, len);
	return true;
}

static unsigned int within_page(u64 pos, unsigned int len)
{
	return min_t(unsigned int, len, PAGE_SIZE - offset_in_page(pos));
}

static bool copy_segment(struct simdisk *sim, u64 pos, struct bio_vec *bvec, bool write)
{
	void *data = bvec_kmap_local(bvec);
	unsigned int done, len;
	bool ok = true;

	for (done = 0; ok && done < bvec->bv_len; done += len) {
		len = within_page(pos + done, bvec->bv_len - done);
		if (write)
			ok = save(sim, pos + done, data + done, len);
		else
			load(sim, pos + done, data + done, len);
	}
	kunmap_local(data);
	return ok;
}

static blk_status_t copy_request(struct simdisk *sim, struct request *rq, u64 pos)
{
	struct req_iterator iter;
	struct bio_vec bvec;

	rq_for_each_segment(bvec, rq, iter) {
		/* The block layer tries again, and a write can be repeated. */
		if (!copy_segment(sim, pos, &bvec, req_op(rq) == REQ_OP_WRITE))
			return BLK_STS_RESOURCE;
		pos += bvec.bv_len;
	}
	return BLK_STS_OK;
}

static void zero_range(struct simdisk *sim, u64 pos, unsigned int bytes)
{
	while (bytes) {
		unsigned int len = within_page(pos, bytes);

		zero(sim, pos, len);
		pos += len;
		bytes -= len;
	}
}

blk_status_t sim_store_serve(struct simdisk *sim, struct request *rq)
{
	u64 pos = (u64)blk_rq_pos(rq) << SECTOR_SHIFT;
	blk_status_t status = BLK_STS_OK;

	spin_lock(&sim->store_lock);
	switch (req_op(rq)) {
	case REQ_OP_READ:
	case REQ_OP_WRITE:
		status = copy_request(sim, rq, pos);
		break;
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		zero_range(sim, pos, blk_rq_bytes(rq));
		break;
	case REQ_OP_FLUSH:
		break;
	default:
		status = BLK_STS_NOTSUPP;
	}
	spin_unlock(&sim->store_lock);
	return status;
}

void sim_store_free(struct simdisk *sim)
{
	unsigned long index;
	void *page;

	xa_for_each(&sim->pages, index, page) {
		free_page((unsigned long)page);
		cond_resched();
	}
	xa_destroy(&sim->pages);
}
