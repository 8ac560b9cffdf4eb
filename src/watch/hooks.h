/* SPDX-License-Identifier: GPL-2.0 */
/* How the hooks are set, which the self-check does too, and where they lead. */
#ifndef TIP_WATCH_HOOKS_H
#define TIP_WATCH_HOOKS_H

#include "readers.h"

/* Permanent: were ftrace switched off, freed inodes would go unnoticed. */
#define TIP_FTRACE_FLAGS	(FTRACE_OPS_FL_IPMODIFY | FTRACE_OPS_FL_PERMANENT)
#define TIP_REMOVAL_TRACEPOINT	"mm_filemap_delete_from_page_cache"

/* The call site follows a landing pad (IBT, BTI) and, on arm64, the saving of the link register. */
static inline bool tip_is_entry_of(unsigned long ip, const void *function)
{
	return ip - (unsigned long)function <= 8;
}

int tip_hooks_set_filter(struct ftrace_ops *ops);
struct tracepoint *tip_find_tracepoint(const char *name);

/* read.c, fault.c: these stand in for the kernel's functions. */
ssize_t tip_filemap_read(struct kiocb *iocb, struct iov_iter *iter, ssize_t done);
ssize_t tip_splice_read(struct file *file, loff_t *ppos, struct pipe_inode_info *pipe, size_t len,
			unsigned int flags);
vm_fault_t tip_filemap_fault(struct vm_fault *vmf);
vm_fault_t tip_map_pages(struct vm_fault *vmf, pgoff_t first, pgoff_t last);

/* attributes.c: each of the first five gets two arguments, and says if its stand-in is needed. */
bool tip_saw_getattr(void *path, void *stat);
bool tip_saw_open(void *fd, void *file);
bool tip_saw_readdir(void *file, void *context);
bool tip_saw_readlink(void *dentry, void *buffer);
bool tip_saw_lookup(void *parent, void *name);
int tip_getattr(const struct path *path, struct kstat *stat, u32 mask, unsigned int flags);
void tip_fd_install(unsigned int fd, struct file *file);
int tip_iterate_dir(struct file *file, struct dir_context *context);
int tip_readlink(struct dentry *dentry, char __user *buffer, int size);

/* hits.c */
bool tip_read_needs_visit(struct kiocb *iocb, struct iov_iter *iter);
bool tip_hit_note(struct tip_kstream *kstream, struct file *file, u64 pos, size_t length);

/* misses.c */
void tip_saw_miss(struct readahead_control *control, unsigned long count);
bool tip_saw_readahead(struct readahead_control *control);
void tip_end_readahead(struct readahead_control *control, struct folio *folio, unsigned long count);
bool tip_saw_fault(struct file *file, pgoff_t index, bool guesses);
void tip_saw_unhooked_miss(struct folio *folio);

/* removals.c */
void tip_folio_added(struct folio *folio);
void tip_folio_removed(struct folio *folio);
void tip_inode_freeing(struct inode *host);

#endif
