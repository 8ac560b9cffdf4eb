// SPDX-License-Identifier: GPL-2.0
/* Usage: stress SEED SECONDS DM-DEVICE TYPE. The file system is mounted on the scratch folder. */
#include <sys/prctl.h>

#include "stress.h"

#define READERS	3
#define WRITERS	2

enum role {
	READER,
	WRITER,
	MEMORY,
	STORAGE,
};

static const char *device, *type;

static void play(enum role role)
{
	switch (role) {
	case READER:
		wait_for_mount();
		read_session(true);
		break;
	case WRITER:
		write_something();
		usleep(below(300000));
		break;
	case MEMORY:
		usleep(below(2000000));
		upset_memory();
		break;
	case STORAGE:
		usleep(below(3000000));
		upset_storage(device, type);
		break;
	}
}

static pid_t start(enum role role)
{
	uint64_t own_seed = random_below(&seed, 0);
	pid_t pid = fork();

	must(pid >= 0);
	if (pid) {
		setpgid(pid, pid);
		return pid;
	}
	setpgid(0, 0);
	seed = own_seed;
	while (!model->stop)
		play(role);
	_exit(0);
}

/* A reader's children die with it. Nothing else may end badly. */
static void kill_reader(pid_t *reader)
{
	int status;

	must(!kill(-*reader, SIGKILL));
	while (waitpid(-*reader, &status, 0) > 0)
		if (status && !(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL))
			model->failed = true;
	*reader = start(READER);
	did("kill");
}

static void reap(int options)
{
	int status;

	while (waitpid(-1, &status, options) > 0) {
		if (status) {
			printf("a process ended with status %#x\n", status);
			model->failed = true;
			return;
		}
	}
}

static void report(void)
{
	unsigned int i;

	for (i = 0; i < COUNT(operations); i++)
		printf("%s=%lu%c", operations[i], model->counts[i], i % 6 == 5 ? '\n' : ' ');
	putchar('\n');
}

static bool has_done_everything(void)
{
	unsigned int i;

	for (i = 0; i < COUNT(operations); i++)
		if (!model->counts[i])
			return false;
	return true;
}

/* A slow machine gets up to eight times as long to try everything once. */
static void supervise(int duration)
{
	double begun = seconds();
	pid_t readers[READERS];
	int i;

	for (i = 0; i < READERS; i++)
		readers[i] = start(READER);
	for (i = 0; i < WRITERS; i++)
		start(WRITER);
	start(MEMORY);
	start(STORAGE);
	while (!model->failed && seconds() - begun < (has_done_everything() ? 1 : 8) * duration) {
		usleep(below(4000000));
		reap(WNOHANG);
		if (!model->failed)
			kill_reader(&readers[below(READERS)]);
	}
	model->stop = true;
	if (!model->failed)
		reap(0);
}

int main(int argc, char **argv)
{
	if (argc == 3 && !strcmp(argv[1], "child")) {
		seed = strtoull(argv[2], NULL, 0);
		map_model(false);
		did("exec");
		read_session(false);
		return 0;
	}
	must(argc == 5 && !prctl(PR_SET_CHILD_SUBREAPER, 1));
	seed = strtoull(argv[1], NULL, 0);
	device = argv[3];
	type = argv[4];
	setvbuf(stdout, NULL, _IOLBF, 0);
	map_model(true);
	create_groups();
	create_files();
	supervise(atoi(argv[2]));
	report();
	must(!get_field(CGROUPS, "memory.events", "oom_kill "));
	return model->failed || !has_done_everything();
}
