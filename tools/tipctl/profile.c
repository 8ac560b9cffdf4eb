// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "profile.h"
#include "util.h"

#define KEEP_SECONDS (90 * 24 * 3600)

/* FNV-1a, with the NUL so that words stay apart. A collision costs one run its hints. */
static uint64_t hash_word(uint64_t hash, const char *word)
{
	do
		hash = (hash ^ (unsigned char)*word) * 0x100000001b3;
	while (*word++);
	return hash;
}

static uint64_t hash_command(char **command)
{
	char *folder = getcwd(NULL, 0);
	uint64_t hash = hash_word(0xcbf29ce484222325, folder ?: "");

	free(folder);
	for (; *command; command++)
		hash = hash_word(hash, *command);
	return hash;
}

/* Private, as a profile tells what its user reads. */
static bool make_parents(char *path)
{
	for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		if (access(path, F_OK) && mkdir(path, 0700) && errno != EEXIST) {
			say("not learning: cannot make %s: %m", path);
			return false;
		}
		*slash = '/';
	}
	return true;
}

char *profile_path(char **command)
{
	const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
	bool has_cache = cache && *cache == '/';
	char *path, *program = strndupa(basename(command[0]), 32);

	if (!has_cache && !(home && *home)) {
		say("not learning: set HOME or XDG_CACHE_HOME");
		return NULL;
	}
	for (char *c = program; *c; c++)
		if (!isalnum((unsigned char)*c))
			*c = '_';
	path = format_text("%s%s/tip/profiles/%s-%016" PRIx64 ".tip", has_cache ? cache : home,
			   has_cache ? "" : "/.cache", program, hash_command(command));
	if (make_parents(path))
		return path;
	free(path);
	return NULL;
}

void profile_prune(const char *path)
{
	DIR *folder = opendir(strndupa(path, strrchr(path, '/') - path));
	time_t oldest = time(NULL) - KEEP_SECONDS;
	struct dirent *entry;
	struct stat status;

	if (!folder)
		return;
	while ((entry = readdir(folder)))
		if (!fnmatch("*-????????????????.tip", entry->d_name, 0) &&
		    !fstatat(dirfd(folder), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) &&
		    status.st_mtime < oldest)
			unlinkat(dirfd(folder), entry->d_name, 0);
	closedir(folder);
}
