// SPDX-License-Identifier: GPL-2.0
/* Putting on a reader's cgroups, priority and credentials, and taking them off again. */
#include <linux/ioprio.h>
#include <linux/kthread.h>
#include <linux/sched/mm.h>

#include "worker.h"

/**
 * tip_kstream_follow_io() - charge and place a stream's I/O as the current task's is
 * @kstream: the stream
 *
 * Under the pool's lock.
 */
void tip_kstream_follow_io(struct tip_kstream *kstream)
{
	kstream->ioprio = get_current_ioprio();
	kstream->nodes = tip_nodes_of_current(tip_locked_pool(kstream), kstream->nodes);
	if (likely(tip_current_blkcg_is(kstream->blkcg)))
		return;
	if (kstream->blkcg)
		css_put(kstream->blkcg);
	kstream->blkcg = tip_get_current_blkcg();
}

/* Under the pool's lock. Without @kstream, the worker acts for the current task. */
void tip_worker_init(struct tip_worker *worker, struct tip_kstream *kstream,
		     struct tip_kpool *kpool)
{
	refcount_inc(&kpool->entry.refs);
	worker->kpool = kpool;
	worker->kstream = kstream;
	if (!kstream) {
		worker->blkcg = tip_get_current_blkcg();
		worker->ioprio = get_current_ioprio();
		worker->nodes = tip_nodes_of_current(kpool, NULL);
		return;
	}
	atomic_inc(&kstream->busy);
	worker->blkcg = kstream->blkcg;
	worker->ioprio = kstream->ioprio;
	worker->nodes = tip_nodes_copy(kpool, kstream->nodes);
	if (worker->blkcg)
		css_get(worker->blkcg);
}

/* A reader that may use several processors keeps this one for itself. */
void tip_worker_queue(struct workqueue_struct *wq, struct work_struct *work)
{
	unsigned int cpu = raw_smp_processor_id();

	if (!(current->flags & PF_KTHREAD) && current->nr_cpus_allowed > 1) {
		cpu = cpumask_next_and(cpu, current->cpus_ptr, cpu_online_mask);
		if (cpu >= nr_cpu_ids)
			cpu = cpumask_first_and(current->cpus_ptr, cpu_online_mask);
	}
	queue_work_on(cpu < nr_cpu_ids ? cpu : WORK_CPU_UNBOUND, wq, work);
}

void tip_worker_begin(struct tip_worker *worker, const struct cred *cred)
{
	worker->has_ioprio = worker->ioprio != get_current_ioprio();
	if (worker->has_ioprio)
		set_task_ioprio(current, worker->ioprio);
	tip_nodes_swap(worker->nodes);
	kthread_associate_blkcg(worker->blkcg);
	worker->own_memcg = set_active_memcg(worker->kpool->key.memcg);
	worker->own_cred = override_creds(cred);
	worker->switches = current->nvcsw;
}

void tip_worker_end(struct tip_worker *worker)
{
	revert_creds(worker->own_cred);
	set_active_memcg(worker->own_memcg);
	kthread_associate_blkcg(NULL);
	tip_nodes_swap(worker->nodes);
	if (worker->has_ioprio)
		set_task_ioprio(current, IOPRIO_DEFAULT);
}

void tip_worker_release(struct tip_worker *worker)
{
	if (worker->blkcg)
		css_put(worker->blkcg);
	kfree(worker->nodes);
	tip_kpool_put(worker->kpool);
	if (worker->kstream)
		tip_kstream_done(worker->kstream);
}
