// SPDX-License-Identifier: GPL-2.0
/*
 * A stream that lasts as long as a process, so that a wrapper can exec its command and
 * leave it no descriptor. The exit is seen from a tracepoint, which may not sleep. So
 * that only drops a file, and the dying task releases it before its parent is told.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/wait_bit.h>

#include "control.h"

/* Enough to write a report, and not long for a parent whose helper is stuck. */
#define EXIT_TIMEOUT	(3 * HZ)

static int process_exited(struct inode *inode, struct file *file)
{
	struct tip_kstream *kstream = file->private_data;
	bool killed = READ_ONCE(current->signal->group_exit_code) & 0x7f;
	long left;

	if (!kstream)
		return 0;
	WRITE_ONCE(kstream->exit_state, TIP_STATE_EXITED | (killed ? TIP_STATE_KILLED : 0));
	wake_up_interruptible_poll(&kstream->poll, EPOLLHUP);
	/* From the exit, so that the waits for several streams do not add up. */
	left = kstream->exited_at + EXIT_TIMEOUT - jiffies;
	if (left > 0)
		wait_var_event_timeout(&kstream->keepers, atomic_read(&kstream->keepers) == 1,
				       left);
	tip_kstream_let_go(kstream);
	return 0;
}

static const struct file_operations attachment_fops = {
	.owner = THIS_MODULE,
	.release = process_exited,
};

int tip_ioctl_attach(struct tip_kstream *kstream, void *argument)
{
	struct file *attachment;
	int err;

	if (kstream->attached)
		return -EBUSY;
	attachment = anon_inode_getfile("[tip]", &attachment_fops, NULL, O_RDONLY);
	if (IS_ERR(attachment))
		return -ENOMEM;
	err = tip_cover(kstream, TIP_SCOPE_TREE, attachment);
	if (err) {
		fput(attachment);
		return err;
	}
	/* The process cannot end while this thread of it is here. */
	attachment->private_data = kstream;
	atomic_inc(&kstream->keepers);
	kstream->attached = true;
	kstream->configurable = false;
	return 0;
}
