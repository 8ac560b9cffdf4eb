// SPDX-License-Identifier: GPL-2.0
/* Streams, and the files that their hints and advice name. */
#include "core/value/stream.h"
#include "parts.h"

struct sim_stream *sim_open(struct sim_pool *pool, const struct tip_config *config)
{
	struct sim_stream *stream = sim_alloc(sizeof(*stream));

	stream->core = sim_alloc(tip_stream_bytes());
	stream->pool = pool;
	stream->sim = pool->sim;
	INIT_LIST_HEAD(&stream->names);
	tip_stream_init(stream->core, config);
	tip_stream_join(stream->core, pool->core);
	list_add_tail(&stream->link, &pool->sim->streams);
	return stream;
}

void sim_close(struct sim_stream *stream)
{
	struct sim_name *name, *next;

	stream->closed = true;
	tip_stream_cancel(stream->core);
	list_for_each_entry_safe(name, next, &stream->names, stream_link)
		if (name->naming == SIM_FOR_ADVICE)
			tip_name_put(&name->core);
	tip_stream_leave(stream->core);
	sim_take_plan(sim_pool_of(stream));
}

static void bind(struct sim_name *name, struct sim_pool *pool, struct sim_inode *inode)
{
	struct tip_file *file = sim_file_get(pool, inode);

	tip_name_bind(&name->core, file);
	sim_file_put(file);
}

void sim_move(struct sim_stream *stream, struct sim_pool *to)
{
	struct sim_pool *from = sim_pool_of(stream);
	struct sim_name *name;

	if (to == from)
		return;
	tip_stream_leave(stream->core);
	list_for_each_entry(name, &stream->names, stream_link) {
		if (!name->core.file)
			continue;
		if (sim_happens(SIM_NO_MEMORY)) {
			tip_name_fail(&name->core);
			tip_name_bind(&name->core, NULL);
		} else {
			bind(name, to, to_sim_file(name->core.file)->inode);
		}
	}
	sim_take_plan(from);
	stream->pool = to;
	tip_stream_join(stream->core, to->core);
}

static struct sim_name *new_name(struct sim_stream *stream, struct sim_inode *inode,
				 enum sim_naming naming)
{
	struct sim_name *name = sim_alloc(sizeof(*name));

	tip_name_init(&name->core, stream->core);
	name->stream = stream;
	name->inode = inode;
	name->naming = naming;
	name->core.advised = naming == SIM_FOR_ADVICE;
	if (naming == SIM_BY_DESCRIPTOR) {
		name->core.state = TIP_OPEN;
		name->core.stays_open = true;
		name->open = true;
	}
	list_add_tail(&name->stream_link, &stream->names);
	list_add_tail(&name->inode_link, &inode->names);
	sim_memory.live_objects++;
	return name;
}

static struct sim_name *find_name(struct sim_stream *stream, struct sim_inode *inode,
				  enum sim_naming naming)
{
	struct sim_name *name;

	list_for_each_entry(name, &inode->names, inode_link)
		if (name->stream == stream && name->naming == naming)
			return name;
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

struct tip_name *sim_name_get(struct sim_stream *stream, struct sim_inode *inode,
			      enum sim_naming naming)
{
	struct sim_name *name;

	sim_take_plan(sim_pool_of(stream));
	name = find_name(stream, inode, naming);
	if (!name)
		name = new_name(stream, inode, naming);
	else if (naming != SIM_FOR_ADVICE)
		refcount_inc(&name->core.refs);
	if (naming != SIM_BY_NAME || (!name->core.file && recalls(stream, inode)))
		bind(name, sim_pool_of(stream), inode);
	return &name->core;
}

void sim_name_free(struct sim_name *name)
{
	struct tip_name *core = &name->core;

	if (name->open && !core->stays_open)
		name->stream->sim->breach = "a name freed while it is open";
	list_del(&name->stream_link);
	list_del(&name->inode_link);
	tip_host_free(name);
}

static void finish_open(struct sim_event *event)
{
	struct sim_name *name = event->subject;
	struct sim_stream *stream = name->stream;
	struct sim_inode *inode = name->inode;
	struct tip_file *file = NULL;

	if (!stream->closed && !inode->missing)
		file = sim_file_get(sim_pool_of(stream), inode->replacement ?: inode);
	name->open = file;
	stream->core->stats.missing_files += !file;
	tip_name_opened(&name->core, file);
	if (file) {
		to_sim_file(file)->named_by = stream;
		sim_file_put(file);
	}
	sim_pump(stream);
}

void sim_name_look_up(struct sim_name *name)
{
	struct sim *sim = name->stream->sim;

	if (name->open || name->naming != SIM_BY_NAME)
		sim->breach = "an open of what is open, or has no name";
	if (sim_happens(SIM_OPEN_REFUSED))
		tip_name_postponed(&name->core);
	else
		sim_schedule(sim, sim->now + name->inode->open_ns, finish_open, name);
}

void sim_name_close(struct sim_name *name)
{
	struct tip_name *core = &name->core;

	if (!name->open || core->stays_open)
		name->stream->sim->breach = "a close of what the core did not open";
	name->open = false;
}

/* Takes @batch over. */
void sim_disclose(struct sim_stream *stream, struct tip_batch *batch)
{
	tip_stream_disclose(stream->core, batch);
	sim_pump(stream);
	sim_wait_until(stream->sim, stream->sim->now);
}

static bool advise_range(struct sim_stream *stream, struct sim_inode *inode,
			 const struct tip_advice *advice)
{
	struct tip_file *file = sim_file_get(sim_pool_of(stream), inode);
	u32 first = min_t(u64, advice->offset, TIP_LAST_BLOCK);
	u32 count = min_t(u64, advice->length, TIP_LAST_BLOCK - first);
	bool done = tip_advise_range(stream->core, file, first, first + count, advice->priority);

	sim_file_put(file);
	return done;
}

bool sim_advise(struct sim_stream *stream, struct sim_inode *inode, const struct tip_advice *advice)
{
	switch (advice->op) {
	case TIP_SET_POLICY:
		return tip_advise_policy(stream->core, advice->priority, advice->value);
	case TIP_SET_PRIORITY:
		return tip_advise_priority(sim_name_get(stream, inode, SIM_FOR_ADVICE),
					   advice->priority);
	case TIP_SET_CLASS:
		sim_name_get(stream, inode, SIM_FOR_ADVICE)->class = advice->value;
		return true;
	default:
		return advise_range(stream, inode, advice);
	}
}
