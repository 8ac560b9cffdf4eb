// SPDX-License-Identifier: GPL-2.0
/* SQL functions that disclose the pages a query will read. See Documentation/libtip.rst. */
#include <errno.h>
#include <libtip.h>
#include <sqlite3ext.h>
#include <stdlib.h>
#include <string.h>

#include "btree.h"

SQLITE_EXTENSION_INIT1

struct connection {
	struct btree tree;	/* first, so that its callbacks can find the rest */
	int users;
	int tip;
	sqlite3_file *file;
	const char *path;
	/* The feeder's thread owns these while it lives. */
	struct tip_feeder *feeder;
	uint32_t *pages;
	size_t nr_pages, next_page;
};

struct rows {
	char *table;
	struct lookup *lookups;
	size_t count, room;
};

static int next_page(void *data, struct tip_range *range)
{
	struct connection *self = data;

	if (self->next_page == self->nr_pages)
		return 0;
	/* By name: closing a descriptor of our own would drop SQLite's locks. */
	range->path = self->path;
	range->length = self->tree.page_size;
	range->offset = (self->pages[self->next_page++] - 1) * range->length;
	return 1;
}

static void withdraw(struct connection *self)
{
	tip_feeder_free(self->feeder);
	self->feeder = NULL;
	free(self->pages);
	self->pages = NULL;
	tip_cancel_hints(self->tip);
}

/* Hints are optional, so their failure is not the query's. */
static void disclose(struct btree *tree, const struct pages *pages)
{
	struct connection *self = (struct connection *)tree;
	size_t bytes = pages->count * sizeof(*pages->numbers);

	withdraw(self);
	if (self->tip < 0)
		self->tip = tip_open();
	self->pages = bytes ? malloc(bytes) : NULL;
	if (!self->pages)
		return;
	memcpy(self->pages, pages->numbers, bytes);
	self->nr_pages = pages->count;
	self->next_page = 0;
	tip_feeder_new(self->tip, next_page, self, &self->feeder);
	tip_feeder_start(self->feeder);
}

static bool read_page(struct btree *tree, uint32_t number, uint8_t *page)
{
	sqlite3_file *file = ((struct connection *)tree)->file;

	return file->pMethods->xRead(file, page, tree->page_size,
				     (number - 1LL) * tree->page_size) == SQLITE_OK;
}

/* False for a database that has no file. */
static bool find_file(struct connection *self, sqlite3 *db)
{
	self->path = sqlite3_db_filename(db, "main");
	return self->path && *self->path &&
	       sqlite3_file_control(db, "main", SQLITE_FCNTL_FILE_POINTER, &self->file) ==
	       SQLITE_OK && self->file->pMethods;
}

static void fail(sqlite3_context *context, const char *cause, const char *name)
{
	char message[256];

	sqlite3_snprintf(sizeof(message), message, "tip: %s: %s", cause, name);
	sqlite3_result_error(context, message, -1);
}

static void disclose_leaves(sqlite3_context *context, const char *name, struct rows *rows)
{
	struct connection *self = sqlite3_user_data(context);
	struct btree *tree = &self->tree;
	struct pages leaves = { };
	int err = -ENOMEM;

	tree->page = malloc(tree->page_size);
	if (tree->page)
		err = rows ? btree_leaves_of(tree, rows->lookups, rows->count, &leaves) :
			     btree_all_leaves(tree, &leaves);
	if (err == -EINVAL) {
		fail(context, "not a table with rowids", name);
	} else if (err) {
		sqlite3_result_error_nomem(context);
	} else {
		disclose(tree, &leaves);
		sqlite3_result_int64(context, leaves.count);
	}
	free(leaves.numbers);
	free(tree->page);
}

/* While this statement is open it holds a read lock, so the tree stands still. */
static const char find_tree_sql[] =
	"SELECT rootpage, page_size, page_count\n"
	"FROM main.sqlite_master, pragma_page_size, pragma_page_count\n"
	"WHERE name = ? COLLATE NOCASE AND rootpage > 0";

/* Without @rows, all of the tree. */
static void disclose_tree(sqlite3_context *context, const char *name, struct rows *rows)
{
	struct connection *self = sqlite3_user_data(context);
	sqlite3 *db = sqlite3_context_db_handle(context);
	sqlite3_stmt *find;
	int ret;

	withdraw(self);
	ret = sqlite3_prepare_v2(db, find_tree_sql, -1, &find, NULL) ?:
	      sqlite3_bind_text(find, 1, name, -1, SQLITE_STATIC) ?: sqlite3_step(find);
	if (ret != SQLITE_ROW) {
		fail(context, ret == SQLITE_DONE ? "no such table or index" : sqlite3_errmsg(db),
		     name);
	} else if (!find_file(self, db)) {
		sqlite3_result_int(context, 0);
	} else {
		self->tree.root = sqlite3_column_int64(find, 0);
		self->tree.page_size = sqlite3_column_int(find, 1);
		self->tree.page_count = sqlite3_column_int64(find, 2);
		disclose_leaves(context, name, rows);
	}
	sqlite3_finalize(find);
}

static const char *text_of(sqlite3_value *value)
{
	return (const char *)sqlite3_value_text(value) ?: "";
}

static void scan(sqlite3_context *context, int argc, sqlite3_value **argv)
{
	(void)argc;
	disclose_tree(context, text_of(argv[0]), NULL);
}

static bool make_room(struct rows *rows)
{
	size_t room = 2 * rows->room + 256;
	struct lookup *lookups;

	if (rows->count < rows->room)
		return true;
	lookups = reallocarray(rows->lookups, room, sizeof(*lookups));
	if (!lookups)
		return false;
	rows->lookups = lookups;
	rows->room = room;
	return true;
}

/* As in "WHERE rowid = @value": text counts as its number, and a real if it is whole. */
static bool as_rowid(sqlite3_value *value, int64_t *rowid)
{
	int type = sqlite3_value_numeric_type(value);
	double real = sqlite3_value_double(value);

	*rowid = sqlite3_value_int64(value);
	return type == SQLITE_INTEGER || (type == SQLITE_FLOAT && real == *rowid && real < 0x1p63);
}

static void add_row(sqlite3_context *context, int argc, sqlite3_value **argv)
{
	struct rows *rows = sqlite3_aggregate_context(context, sizeof(*rows));
	int64_t rowid;

	(void)argc;
	if (rows && !rows->table)
		rows->table = strdup(text_of(argv[0]));
	if (!rows || !rows->table || !make_room(rows)) {
		sqlite3_result_error_nomem(context);
		return;
	}
	if (!as_rowid(argv[1], &rowid))
		return;
	rows->lookups[rows->count] = (struct lookup){ .rowid = rowid, .turn = rows->count };
	rows->count++;
}

static void end_rows(sqlite3_context *context)
{
	struct rows *rows = sqlite3_aggregate_context(context, 0);

	if (rows && rows->count)
		disclose_tree(context, rows->table, rows);
	else
		sqlite3_result_int(context, 0);
	if (rows) {
		free(rows->table);
		free(rows->lookups);
	}
}

static void stats(sqlite3_context *context, int argc, sqlite3_value **argv)
{
	struct connection *self = sqlite3_user_data(context);
	struct tip_stats now;
	sqlite3_str *json;

	(void)argc;
	(void)argv;
	if (tip_get_stats(self->tip, &now, sizeof(now)))
		return;
	json = sqlite3_str_new(NULL);
	sqlite3_str_appendf(json, "{\"hinted\":%llu,\"consumed\":%llu,\"prefetched\":%llu,",
			    now.hinted, now.consumed, now.prefetched);
	sqlite3_str_appendf(json, "\"used_on_time\":%llu,\"used_late\":%llu,\"wasted\":%llu}",
			    now.used_on_time, now.used_late, now.wasted);
	sqlite3_result_text(context, sqlite3_str_finish(json), -1, sqlite3_free);
}

static void release(void *data)
{
	struct connection *self = data;

	if (--self->users)
		return;
	withdraw(self);
	tip_close(self->tip);
	free(self);
}

static int define(sqlite3 *db, struct connection *self, const char *name, int argc,
		  void (*call)(sqlite3_context *, int, sqlite3_value **),
		  void (*end)(sqlite3_context *))
{
	self->users++;
	return sqlite3_create_function_v2(db, name, argc, SQLITE_UTF8 | SQLITE_DIRECTONLY, self,
					  end ? NULL : call, end ? call : NULL, end, release);
}

/* SQLite derives this name from the file's, tip_sqlite.so. */
int sqlite3_tipsqlite_init(sqlite3 *db, char **error, const sqlite3_api_routines *api)
{
	struct connection *self = malloc(sizeof(*self));
	int ret;

	(void)error;
	SQLITE_EXTENSION_INIT2(api);
	if (!self)
		return SQLITE_NOMEM;
	*self = (struct connection){
		.tree = { .read = read_page, .will_read = disclose }, .users = 1, .tip = -ENODEV,
	};
	ret = define(db, self, "tip_scan", 1, scan, NULL) ?:
	      define(db, self, "tip_rows", 2, add_row, end_rows) ?:
	      define(db, self, "tip_stats", 0, stats, NULL);
	release(self);
	return ret;
}
