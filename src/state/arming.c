// SPDX-License-Identifier: GPL-2.0
/* Counting the users of the hooks, and disarming a while after the last. */
#include <linux/mutex.h>

#include "arming.h"
#include "host/host.h"

/* Arming patches kernel text, so a series of short commands should do it once. */
#define DISARM_DELAY	(5 * HZ)

static int (*arm_hooks)(void);
static void (*disarm_hooks)(void);
static DEFINE_MUTEX(arm_lock);	/* for @armed, and for the first of the @users */
static atomic_t users;
static bool armed;

static void disarm_if_unused(struct work_struct *work)
{
	mutex_lock(&arm_lock);
	if (armed && !atomic_read(&users)) {
		disarm_hooks();
		armed = false;
	}
	mutex_unlock(&arm_lock);
}

static DECLARE_DELAYED_WORK(disarm_work, disarm_if_unused);

/**
 * tip_hooks_get() - arm the hooks, or keep them so
 *
 * Return: 0 or an error.
 */
int tip_hooks_get(void)
{
	int err = 0;

	if (tip_hooks_get_armed())
		return 0;
	mutex_lock(&arm_lock);
	if (!armed)
		err = arm_hooks();
	armed = !err;
	if (!err)
		atomic_inc(&users);
	mutex_unlock(&arm_lock);
	return err;
}

/**
 * tip_hooks_get_armed() - keep them armed, for a reader, which must not wait for ftrace
 *
 * Return: false if nobody else does.
 */
bool tip_hooks_get_armed(void)
{
	return atomic_inc_not_zero(&users);
}

/**
 * tip_hooks_put() - let them be disarmed, after a while
 */
void tip_hooks_put(void)
{
	if (atomic_dec_and_test(&users))
		mod_delayed_work(tip_wq, &disarm_work, DISARM_DELAY);
}

/**
 * tip_arming_init() - say how the hooks are armed
 * @arm: returns 0 or an error
 * @disarm: undoes it
 */
void __init tip_arming_init(int (*arm)(void), void (*disarm)(void))
{
	arm_hooks = arm;
	disarm_hooks = disarm;
}

/**
 * tip_arming_exit() - disarm them now, since nobody needs them
 */
void tip_arming_exit(void)
{
	cancel_delayed_work_sync(&disarm_work);
	disarm_if_unused(NULL);
}
