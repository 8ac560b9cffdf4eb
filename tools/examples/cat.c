// SPDX-License-Identifier: GPL-2.0
/* cat FILE...: disclose whole files by name, then read them as usual. */
#include <err.h>
#include <fcntl.h>
#include <libtip.h>
#include <stdio.h>

static void copy(const char *path)
{
	FILE *file = fopen(path, "r");
	static char buffer[65536];
	size_t got;

	if (!file)
		err(1, "%s", path);
	while ((got = fread(buffer, 1, sizeof(buffer), file)))
		fwrite(buffer, 1, got, stdout);
	if (ferror(file))
		err(1, "%s", path);
	fclose(file);
}

int main(int argc, char **argv)
{
	/* If this fails, so do the hints, and no harm is done. */
	int tip = tip_open();
	struct tip_stats stats;

	for (int i = 1; i < argc; i++)
		tip_hint_path(tip, AT_FDCWD, argv[i], NULL, 0);
	for (int i = 1; i < argc; i++)
		copy(argv[i]);

	if (!tip_get_stats(tip, &stats, sizeof(stats)))
		warnx("%llu blocks were read as hinted", stats.consumed);
	tip_close(tip);
	return fflush(stdout) || ferror(stdout);
}
