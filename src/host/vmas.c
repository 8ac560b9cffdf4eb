// SPDX-License-Identifier: GPL-2.0
/* How a range of a file is mapped. The kernel does not export its own search of the tree. */
#include <linux/interval_tree_generic.h>
#include <linux/mm.h>

#include "host.h"

#define first_block(vma)	((vma)->vm_pgoff)
#define last_block(vma)		((vma)->vm_pgoff + vma_pages(vma) - 1)

INTERVAL_TREE_DEFINE(struct vm_area_struct, shared.rb, pgoff_t, shared.rb_subtree_last,
		     first_block, last_block, static __maybe_unused, vma_tree)

/**
 * tip_is_mapped_with() - ask how a range is mapped
 * @mapping: a file's
 * @first: the first block
 * @last: its last block
 * @flag: of a VMA
 *
 * Return: true if some process maps one of its blocks with @flag.
 */
bool tip_is_mapped_with(struct address_space *mapping, pgoff_t first, pgoff_t last, vm_flags_t flag)
{
	struct vm_area_struct *vma;

	/* A mapping that is being made is as good as made later. */
	if (!data_race(mapping_mapped(mapping)))
		return false;
	i_mmap_lock_read(mapping);
	vma = vma_tree_iter_first(&mapping->i_mmap, first, last);
	while (vma && !(READ_ONCE(vma->vm_flags) & flag))
		vma = vma_tree_iter_next(vma, first, last);
	i_mmap_unlock_read(mapping);
	return vma;
}
