// SPDX-License-Identifier: GPL-2.0
/* Keeps a stream supplied from a callback, a batch at a time, in constant memory. */
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "batch.h"

#define BATCH_HINTS		512
#define BATCH_EXTENTS		2048
#define BATCH_NAME_BYTES	(32 << 10)
/* Bounds the time that one tip_feed() keeps its caller from reading. */
#define BATCHES_AT_ONCE		4
#define RETRY_MS		20

struct tip_feeder {
	int tip;
	tip_next_fn next;
	void *data;
	struct libtip_batch batch;
	int source;		/* what libtip_batch_fill() last returned */
	int error;		/* final */
	int stop_fd;		/* -1 without a thread */
	pthread_t thread;
};

/* A batch must fit well inside the user's limit, or it could never be accepted. */
static size_t within(size_t wanted, uint64_t limit)
{
	return limit / 4 < wanted ? limit / 4 + 1 : wanted;
}

int tip_feeder_new(int tip, tip_next_fn next, void *data, struct tip_feeder **feeder)
{
	struct tip_feeder *self;
	struct tip_info info;
	int err;

	*feeder = NULL;
	err = tip_get_info(tip, &info, sizeof(info));
	if (err)
		return err;
	self = malloc(sizeof(*self));
	if (!self)
		return -ENOMEM;
	*self = (struct tip_feeder){
		.tip = tip, .next = next, .data = data, .source = 1, .stop_fd = -1,
	};
	err = libtip_batch_init(&self->batch,
				within(within(BATCH_HINTS, info.max_names), info.max_files),
				within(BATCH_EXTENTS, info.max_extents), BATCH_NAME_BYTES);
	if (err)
		free(self);
	else
		*feeder = self;
	return err;
}

static int feed_batch(struct tip_feeder *feeder)
{
	int err;

	if (!feeder->batch.nr_hints)
		feeder->source = libtip_batch_fill(&feeder->batch, feeder->next, feeder->data);
	err = libtip_batch_send(&feeder->batch, feeder->tip, 1);
	/* These limits ease as hints are consumed, so the batch is kept. */
	if (err == -ENOSPC || err == -EDQUOT || err == -EMFILE || err == -ENOMEM)
		return -EAGAIN;
	feeder->error = err ?: feeder->source < 0 ? feeder->source : 0;
	return feeder->error;
}

static bool has_more(const struct tip_feeder *feeder)
{
	return feeder->source > 0 || feeder->batch.nr_hints;
}

static int feed(struct tip_feeder *feeder)
{
	if (feeder->error)
		return feeder->error;
	for (int i = 0; i < BATCHES_AT_ONCE && has_more(feeder); i++) {
		int ret = tip_wants_hints(feeder->tip);

		if (!ret)
			break;
		if (ret < 0)
			return feeder->error = ret;
		ret = feed_batch(feeder);
		if (ret)
			return ret;
	}
	return has_more(feeder);
}

int tip_feed(struct tip_feeder *feeder)
{
	if (!feeder)
		return -ENODEV;
	return feeder->stop_fd < 0 ? feed(feeder) : -EBUSY;
}

static void *feed_until_stopped(void *data)
{
	struct tip_feeder *feeder = data;
	struct pollfd fds[] = {
		{ .fd = feeder->stop_fd, .events = POLLIN },
		{ .fd = feeder->tip, .events = POLLOUT },
	};

	while (!fds[0].revents) {
		int ret = feed(feeder);

		if (!ret || feeder->error)
			break;
		if (ret == -EAGAIN)
			poll(fds, 1, RETRY_MS);
		else
			poll(fds, 2, -1);
	}
	return NULL;
}

/* The program's signals are not for our thread. */
static int start_thread(struct tip_feeder *feeder)
{
	sigset_t all, old;
	int err;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	err = pthread_create(&feeder->thread, NULL, feed_until_stopped, feeder);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	return -err;
}

int tip_feeder_start(struct tip_feeder *feeder)
{
	/* The first hints must be in before the caller's first read. */
	int ret = tip_feed(feeder);

	if (ret <= 0 && ret != -EAGAIN)
		return ret;
	feeder->stop_fd = eventfd(0, EFD_CLOEXEC);
	if (feeder->stop_fd < 0)
		return -errno;
	ret = start_thread(feeder);
	if (ret) {
		close(feeder->stop_fd);
		feeder->stop_fd = -1;
	}
	return ret;
}

int tip_feeder_free(struct tip_feeder *feeder)
{
	int err;

	if (!feeder)
		return -ENODEV;
	if (feeder->stop_fd >= 0) {
		eventfd_write(feeder->stop_fd, 1);
		pthread_join(feeder->thread, NULL);
		close(feeder->stop_fd);
	}
	err = feeder->error;
	libtip_batch_destroy(&feeder->batch);
	free(feeder);
	return err;
}
