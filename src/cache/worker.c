// SPDX-License-Identifier: GPL-2.0
#include <linux/file.h>
#include <linux/ioprio.h>
#include <linux/kthread.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "worker.h"

/* Under the domain's lock: charge and place the stream's I/O as the current task's is. */
void tip_client_follow_io(struct tip_client *client)
{
	client->ioprio = get_current_ioprio();
	client->nodes = tip_nodes_of_current(to_domain(client->stream.pool), client->nodes);
	if (likely(tip_current_blkcg_is(client->blkcg)))
		return;
	if (client->blkcg)
		css_put(client->blkcg);
	client->blkcg = tip_get_current_blkcg();
}

/* Under the domain's lock. Without @client, the worker acts for the current task. */
void tip_worker_init(struct tip_worker *worker, struct tip_client *client,
		     struct tip_domain *domain)
{
	refcount_inc(&domain->refs);
	worker->domain = domain;
	worker->client = client;
	if (!client) {
		worker->blkcg = tip_get_current_blkcg();
		worker->ioprio = get_current_ioprio();
		worker->nodes = tip_nodes_of_current(domain, NULL);
		return;
	}
	atomic_inc(&client->busy);
	worker->blkcg = client->blkcg;
	worker->ioprio = client->ioprio;
	worker->nodes = tip_nodes_copy(domain, client->nodes);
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
	worker->own_memcg = set_active_memcg(worker->domain->key.memcg);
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
	tip_domain_put(worker->domain);
	if (worker->client)
		tip_client_done(worker->client);
}

/* A worker's fput() is delayed, and an umount just after the stream closes would fail. */
void tip_put_file(struct file *file)
{
	if (current->flags & PF_KTHREAD)
		__fput_sync(file);
	else
		fput(file);
}

struct closing {
	struct work_struct work;
	struct tip_client *client;
	struct file *file;
};

static void close_file(struct work_struct *work)
{
	struct closing *closing = container_of(work, struct closing, work);

	tip_put_file(closing->file);
	tip_client_done(closing->client);
	kfree(closing);
}

/* The same, for under the domain's lock. */
void tip_put_file_later(struct tip_client *client, struct file *file)
{
	struct closing *closing = NULL;

	/* Mostly a job still has it, and will be the one to close it. */
	if (tip_fput_unless_last(file))
		return;
	if (current->flags & PF_KTHREAD)
		closing = tip_alloc(to_domain(client->stream.pool), sizeof(*closing));
	if (!closing) {
		fput(file);
		return;
	}
	INIT_WORK(&closing->work, close_file);
	closing->client = client;
	closing->file = file;
	atomic_inc(&client->busy);
	queue_work(client->quota->wq, &closing->work);
}
