/* SPDX-License-Identifier: GPL-2.0 */
/* Starting the read of an exact range of a file, without marks for the kernel's readahead. */
#ifndef TIP_ACT_SUBMIT_H
#define TIP_ACT_SUBMIT_H

#include <linux/pagemap.h>

enum tip_submit_flags {
	TIP_SUBMIT_LARGE	= 1 << 0,	/* into large folios */
	TIP_SUBMIT_GUESS	= 1 << 1,	/* a congested file system may drop it */
};

extern bool tip_readahead_locks_itself;

bool tip_current_is_congested(struct inode *host);
void tip_read_exactly(struct readahead_control *control, u32 count);
void tip_submit_read(struct file *file, struct address_space *mapping, u32 first, u32 count,
		     unsigned int flags);

#endif
