// SPDX-License-Identifier: GPL-2.0
/* TIP_IOC_MANAGE: who may have a cgroup managed. */
#include <linux/cgroup.h>
#include <linux/mount.h>

#include "control.h"

/* Delegating a cgroup gives its folder to the delegate. A container may see it read-only. */
static int manage(struct cgroup *cgroup, struct file *file, enum tip_manage_op op)
{
	struct inode *folder = file_inode(file);
	bool privileged = ns_capable_noaudit(&init_user_ns, CAP_SYS_ADMIN);

	/* The descriptor was looked up twice, and another thread may have replaced it. */
	if (folder->i_sb->s_magic != CGROUP2_SUPER_MAGIC || folder->i_ino != cgroup_ino(cgroup))
		return -EBADF;
	if (!privileged &&
	    (!uid_eq(folder->i_uid, current_fsuid()) || __mnt_is_readonly(file->f_path.mnt)))
		return -EPERM;
	return op == TIP_MANAGE_START ? tip_manage_start(cgroup, privileged) :
					tip_manage_stop(cgroup);
}

int tip_ioctl_manage(struct tip_kstream *kstream, void *argument)
{
	const struct tip_manage *request = argument;
	struct cgroup *cgroup;
	struct file *folder;
	int err = -EBADF;

	if (request->op > TIP_MANAGE_STOP)
		return -EINVAL;
	folder = request->cgroup_fd < 0 ? NULL : fget_raw(request->cgroup_fd);
	if (!folder)
		return -EBADF;
	cgroup = cgroup_get_from_fd(request->cgroup_fd);
	if (!IS_ERR(cgroup)) {
		err = manage(cgroup, folder, request->op);
		cgroup_put(cgroup);
	}
	fput(folder);
	return err;
}
