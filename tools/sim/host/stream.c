// SPDX-License-Identifier: GPL-2.0
/* Streams, and the files that their hints and advice name. */
#include "parts.h"

struct sim_stream *sim_open(struct sim_pool *pool, const struct tip_config *config)
{
	struct sim_stream *stream = sim_alloc(sizeof(*stream));

	stream->sim = pool->sim;
	INIT_LIST_HEAD(&stream->targets);
	tip_stream_init(&stream->core, config);
	tip_stream_join(&stream->core, &pool->core);
	list_add_tail(&stream->link, &pool->sim->streams);
	return stream;
}

void sim_close(struct sim_stream *stream)
{
	struct sim_target *target, *next;

	stream->closed = true;
	tip_stream_cancel(&stream->core);
	list_for_each_entry_safe(target, next, &stream->targets, stream_link)
		if (target->naming == SIM_FOR_ADVICE)
			tip_target_put(&target->core);
	tip_stream_leave(&stream->core);
}

static void bind(struct sim_target *target, struct sim_pool *pool, struct sim_inode *inode)
{
	struct tip_file *file = sim_file_get(pool, inode);

	tip_target_bind(&target->core, file);
	tip_file_put(file);
}

void sim_move(struct sim_stream *stream, struct sim_pool *to)
{
	struct sim_target *target;

	if (to == sim_pool_of(stream))
		return;
	tip_stream_leave(&stream->core);
	list_for_each_entry(target, &stream->targets, stream_link) {
		if (!target->core.file)
			continue;
		if (sim_happens(SIM_NO_MEMORY)) {
			tip_target_fail(&target->core);
			tip_target_bind(&target->core, NULL);
		} else {
			bind(target, to, to_sim_file(target->core.file)->inode);
		}
	}
	tip_stream_join(&stream->core, &to->core);
}

static struct sim_target *new_target(struct sim_stream *stream, struct sim_inode *inode,
				     enum sim_naming naming)
{
	struct sim_target *target = sim_alloc(sizeof(*target));

	tip_target_init(&target->core, &stream->core);
	target->inode = inode;
	target->naming = naming;
	target->core.advised = naming == SIM_FOR_ADVICE;
	if (naming == SIM_BY_DESCRIPTOR) {
		target->core.state = TIP_OPEN;
		target->core.stays_open = true;
		target->open = true;
	}
	list_add_tail(&target->stream_link, &stream->targets);
	list_add_tail(&target->inode_link, &inode->targets);
	sim_memory.live_objects++;
	return target;
}

static struct sim_target *find_target(struct sim_stream *stream, struct sim_inode *inode,
				      enum sim_naming naming)
{
	struct sim_target *target;

	list_for_each_entry(target, &inode->targets, inode_link)
		if (target->core.stream == &stream->core && target->naming == naming)
			return target;
	return NULL;
}

/* A name that the stream has looked up before is taken to be the same file. */
static bool recalls(struct sim_stream *stream, struct sim_inode *inode)
{
	struct sim_file *file;

	list_for_each_entry(file, &inode->files, link)
		if (file->pool == sim_pool_of(stream) && file->named_by == stream)
			return true;
	return false;
}

struct tip_target *sim_target_get(struct sim_stream *stream, struct sim_inode *inode,
				  enum sim_naming naming)
{
	struct sim_target *target = find_target(stream, inode, naming);

	if (!target)
		target = new_target(stream, inode, naming);
	else if (naming != SIM_FOR_ADVICE)
		refcount_inc(&target->core.refs);
	if (naming != SIM_BY_NAME || (!target->core.file && recalls(stream, inode)))
		bind(target, sim_pool_of(stream), inode);
	return &target->core;
}

void tip_host_free_target(struct tip_target *core)
{
	struct sim_target *target = to_sim_target(core);

	if (target->open && !core->stays_open)
		to_sim_stream(core->stream)->sim->breach = "a name freed while it is open";
	list_del(&target->stream_link);
	list_del(&target->inode_link);
	tip_host_free(target);
}

static void finish_open(struct sim_event *event)
{
	struct sim_target *target = event->subject;
	struct sim_stream *stream = to_sim_stream(target->core.stream);
	struct sim_inode *inode = target->inode;
	struct tip_file *file = NULL;

	if (!stream->closed && !inode->missing)
		file = sim_file_get(sim_pool_of(stream), inode->replacement ?: inode);
	target->open = file;
	stream->core.stats.missing_files += !file;
	tip_target_opened(&target->core, file);
	if (file) {
		to_sim_file(file)->named_by = stream;
		tip_file_put(file);
	}
	sim_pump(stream);
}

bool tip_host_open(struct tip_target *core)
{
	struct sim *sim = to_sim_stream(core->stream)->sim;
	struct sim_target *target = to_sim_target(core);

	if (target->open || target->naming != SIM_BY_NAME)
		sim->breach = "an open of what is open, or has no name";
	if (sim_happens(SIM_OPEN_REFUSED))
		return false;
	sim_schedule(sim, sim->now + target->inode->open_ns, finish_open, target);
	return true;
}

void tip_host_close(struct tip_target *core)
{
	struct sim_target *target = to_sim_target(core);

	if (!target->open || core->stays_open)
		to_sim_stream(core->stream)->sim->breach = "a close of what the core did not open";
	target->open = false;
}

/* Takes @batch over. */
void sim_disclose(struct sim_stream *stream, struct tip_batch *batch)
{
	tip_stream_disclose(&stream->core, batch);
	sim_pump(stream);
	sim_wait_until(stream->sim, stream->sim->now);
}

static bool advise_range(struct sim_stream *stream, struct sim_inode *inode,
			 const struct tip_advice *advice)
{
	struct tip_file *file = sim_file_get(sim_pool_of(stream), inode);
	u32 first = min_t(u64, advice->offset, TIP_LAST_BLOCK);
	u32 count = min_t(u64, advice->length, TIP_LAST_BLOCK - first);
	bool done = tip_advise_range(&stream->core, file, first, first + count, advice->priority);

	tip_file_put(file);
	return done;
}

bool sim_advise(struct sim_stream *stream, struct sim_inode *inode, const struct tip_advice *advice)
{
	switch (advice->op) {
	case TIP_SET_POLICY:
		return tip_advise_policy(&stream->core, advice->priority, advice->value);
	case TIP_SET_PRIORITY:
		return tip_advise_priority(sim_target_get(stream, inode, SIM_FOR_ADVICE),
					   advice->priority);
	case TIP_SET_CLASS:
		sim_target_get(stream, inode, SIM_FOR_ADVICE)->class = advice->value;
		return true;
	default:
		return advise_range(stream, inode, advice);
	}
}
