// SPDX-License-Identifier: GPL-2.0
/*
 * Shows how long the one processor of a guest in virtual time has been halted. The rest
 * is a count of instructions. The kernel's own idle time is too coarse for that, and may
 * include the timer interrupts in which emulated disks end their requests.
 */
#include <linux/module.h>
#include <linux/timekeeping.h>
#include <linux/tracepoint.h>
#include <trace/events/power.h>

static unsigned long long ns;
module_param(ns, ullong, 0444);

static u64 halted_at;
static struct tracepoint *timer_entry;

static void note_wake_up(void *data, int vector)
{
	if (halted_at)
		ns += ktime_get_mono_fast_ns() - halted_at;
	halted_at = 0;
}

static void note_idle(void *data, unsigned int state, unsigned int cpu)
{
	if (state == PWR_EVENT_EXIT)
		note_wake_up(data, 0);
	else
		halted_at = ktime_get_mono_fast_ns();
}

static void find_timer_entry(struct tracepoint *tracepoint, void *data)
{
	if (!strcmp(tracepoint->name, "local_timer_entry"))
		timer_entry = tracepoint;
}

/* It stays until the guest ends. */
static int __init idle_clock_init(void)
{
	int err;

	for_each_kernel_tracepoint(find_timer_entry, NULL);
	if (!timer_entry || num_online_cpus() > 1)
		return -ENODEV;
	err = register_trace_cpu_idle(note_idle, NULL);
	if (err)
		return err;
	err = tracepoint_probe_register(timer_entry, note_wake_up, NULL);
	if (err) {
		unregister_trace_cpu_idle(note_idle, NULL);
		tracepoint_synchronize_unregister();
	}
	return err;
}
module_init(idle_clock_init);

MODULE_DESCRIPTION("The processor's idle time, for the benchmark");
MODULE_LICENSE("GPL");
