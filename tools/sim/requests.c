// SPDX-License-Identifier: GPL-2.0
/*
 * The requests of a Unix system that makes a trace's reads and writes. A file is
 * taken to be opened when it is first used, and whenever it is used from its start.
 * An open reads the inode of each folder on the path, and the folder as far as the
 * name; then it reads the file's inode, and writes a time into it.
 */
#include <search.h>
#include <string.h>

#include "schemes.h"
#include "util.h"

#define INODE_SIZE	128
#define ENTRY_HEADER	8

struct object {
	struct object *folder;
	char *name;
	u64 entry_end;		/* in the folder */
	u64 size;		/* of the entries, if it is a folder */
	u32 number;
	bool opened;
};

struct tree {
	struct object root;
	void *by_name;
	u32 nr_objects;
	void (*serve)(void *context, const struct request *request);
	void *context;
};

static int by_name(const void *left, const void *right)
{
	const struct object *a = left, *b = right;

	if (a->folder != b->folder)
		return a->folder->number < b->folder->number ? -1 : 1;
	return strcmp(a->name, b->name);
}

/* A folder holds the names that the trace uses, as the fast file system packs them. */
static struct object *enter(struct tree *tree, struct object *folder, char *name)
{
	struct object key = { folder, name }, *object;
	struct object **found = tfind(&key, &tree->by_name, by_name);

	if (found)
		return *found;
	folder->size += ENTRY_HEADER + roundup(strlen(name) + 1, 4);
	object = must(malloc(sizeof(*object)));
	*object = (struct object) {
		folder, must(strdup(name)), folder->size, .number = ++tree->nr_objects
	};
	must(tsearch(object, &tree->by_name, by_name));
	return object;
}

static struct object *enter_path(struct tree *tree, const char *path)
{
	struct object *object = &tree->root;
	char *rest = strdupa(path), *name;

	while ((name = strsep(&rest, "/")))
		if (*name)
			object = enter(tree, object, name);
	return object;
}

static void free_object(void *object)
{
	free(((struct object *)object)->name);
	free(object);
}

static void use_inode(struct tree *tree, const struct object *object, bool write)
{
	tree->serve(tree->context, &(struct request) {
		ATTRIBUTE_INODE, object->number, 0, INODE_SIZE, INODE_SIZE, write
	});
}

static void look_up(struct tree *tree, const struct object *object)
{
	const struct object *folder = object->folder;

	if (folder) {
		look_up(tree, folder);
		tree->serve(tree->context, &(struct request) {
			ATTRIBUTE_DIRECTORY, folder->number, 0, object->entry_end, folder->size
		});
	}
	use_inode(tree, object, false);
}

void list_requests(const struct trace *trace, u64 large_file,
		   void (*serve)(void *context, const struct request *request), void *context)
{
	struct object **files = must(calloc(trace->nr_files, sizeof(*files)));
	struct tree tree = { .serve = serve, .context = context };

	for (u32 i = 0; i < trace->nr_files; i++)
		files[i] = enter_path(&tree, trace->files[i]->path);
	for (const struct trace_op *op = trace->ops; op < trace->ops + trace->nr_ops; op++) {
		struct object *file = files[op->file];
		u64 size = trace->files[op->file]->size;

		if (!file->opened || !op->offset) {
			look_up(&tree, file);
			use_inode(&tree, file, true);
			file->opened = true;
		}
		serve(context, &(struct request) {
			size >= large_file ? ATTRIBUTE_LARGE : ATTRIBUTE_SMALL, file->number,
			op->offset, op->length, size, op->write
		});
	}
	tdestroy(tree.by_name, free_object);
	free(files);
}
