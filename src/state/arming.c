// SPDX-License-Identifier: GPL-2.0
/* Counting the users of the hooks, and disarming a while after the last. */
#include <linux/mutex.h>
#include <linux/tick.h>

#include "arming.h"
#include "host/host.h"

/* Arming patches kernel text, so a series of short commands should do it once. */
#define DISARM_DELAY	(5 * HZ)
/* Arming the functions takes 14 million instructions: under 3% of this on any processor. */
#define BUSY_FOR_US	(USEC_PER_SEC / 2)
/* A reader that waits for less than this part of its time has little to gain. */
#define IDLE_SHARE	4
/* Soon enough for a reader that has begun to wait. */
#define RECONSIDER	(HZ / 50)

static struct tip_hook_set tracepoint_hooks, function_hooks;
static DEFINE_MUTEX(arm_lock);	/* for the flags and times, and for the first of the @users */
static atomic_t users;
static bool armed;
static bool completed;	/* the functions are hooked too; also read without the lock */
static bool refused;		/* that has failed, so it is not tried at each fetch; likewise */
static u64 armed_at_us, idle_then_us;

/* Of all processors. It stands still on a kernel whose tick never stops. */
static u64 idle_us(void)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += get_cpu_idle_time_us(cpu, NULL) + get_cpu_iowait_time_us(cpu, NULL);
	return sum;
}

static void disarm_if_unused(struct work_struct *work)
{
	mutex_lock(&arm_lock);
	if (armed && !atomic_read(&users)) {
		if (completed)
			function_hooks.disarm();
		tracepoint_hooks.disarm();
		armed = false;
		WRITE_ONCE(completed, false);
		WRITE_ONCE(refused, false);
	}
	mutex_unlock(&arm_lock);
}

static DECLARE_DELAYED_WORK(disarm_work, disarm_if_unused);

/**
 * tip_hooks_get() - arm the tracepoints, and keep whatever is armed so
 *
 * Return: 0 or an error.
 */
int tip_hooks_get(void)
{
	int err = 0;

	if (tip_hooks_get_armed())
		return 0;
	mutex_lock(&arm_lock);
	if (!armed) {
		err = tracepoint_hooks.arm();
		armed_at_us = ktime_to_us(ktime_get());
		idle_then_us = idle_us();
	}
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
 * tip_hooks_are_complete() - ask whether the functions are hooked
 *
 * Only then is an inode's end seen, so only then may a pool learn of a file.
 *
 * Return: true if so. That holds until the caller's tip_hooks_put().
 */
bool tip_hooks_are_complete(void)
{
	/* Pairs with the release below. */
	return smp_load_acquire(&completed);
}

/**
 * tip_hooks_complete() - hook the functions too
 *
 * Return: 0 or an error.
 */
int tip_hooks_complete(void)
{
	int err = 0;

	if (tip_hooks_are_complete())
		return 0;
	mutex_lock(&arm_lock);
	if (armed && !completed) {
		err = function_hooks.arm();
		WRITE_ONCE(refused, !!err);
		/* Pairs with the acquire above. */
		smp_store_release(&completed, !err);
	}
	mutex_unlock(&arm_lock);
	return err;
}

static void complete_in_worker(struct work_struct *work)
{
	tip_hooks_complete();
}

static DECLARE_WORK(complete_work, complete_in_worker);

/**
 * tip_hooks_complete_soon() - have a worker do that, from any context
 */
void tip_hooks_complete_soon(void)
{
	if (!READ_ONCE(completed) && !READ_ONCE(refused))
		queue_work(tip_wq, &complete_work);
}

/* Without idle time, arming would delay the readers, and no wait of theirs could repay that. */
static bool is_too_busy(void)
{
	s64 age = ktime_to_us(ktime_get()) - armed_at_us;

	return armed && age < BUSY_FOR_US && (s64)(idle_us() - idle_then_us) * IDLE_SHARE < age;
}

static void complete_unless_busy(struct work_struct *work)
{
	bool busy;

	mutex_lock(&arm_lock);
	busy = is_too_busy();
	mutex_unlock(&arm_lock);
	if (busy)
		queue_delayed_work(tip_wq, to_delayed_work(work), RECONSIDER);
	else
		tip_hooks_complete();
}

static DECLARE_DELAYED_WORK(leisure_work, complete_unless_busy);

/**
 * tip_hooks_complete_at_leisure() - likewise, once the machine has the time for it
 */
void tip_hooks_complete_at_leisure(void)
{
	if (!READ_ONCE(completed) && !READ_ONCE(refused))
		queue_delayed_work(tip_wq, &leisure_work, 0);
}

/**
 * tip_arming_init() - say how the hooks are armed
 * @tracepoints: first
 * @functions: and then these
 */
void __init tip_arming_init(struct tip_hook_set tracepoints, struct tip_hook_set functions)
{
	tracepoint_hooks = tracepoints;
	function_hooks = functions;
}

/**
 * tip_arming_exit() - disarm them now, since nobody needs them
 */
void tip_arming_exit(void)
{
	cancel_work_sync(&complete_work);
	cancel_delayed_work_sync(&leisure_work);
	cancel_delayed_work_sync(&disarm_work);
	disarm_if_unused(NULL);
}
