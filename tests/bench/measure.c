// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: bench-measure CGROUP ROOT FOLDER OUT COMMAND... [';' COMMAND...]...
 *
 * Joins CGROUP and changes to ROOT, where these are not empty, and to FOLDER.
 * Then starts the commands together, each with its output in OUT/N.out, and
 * prints the time that each took as JSON. With idle_clock.ko, that includes how
 * long the processor was idle meanwhile.
 */
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define MAX_JOBS	1024
#define IDLE_CLOCK	"/sys/module/idle_clock/parameters/ns"

static struct job {
	pid_t pid;
	int status;
	double seconds, cpu_seconds, idle_seconds;
} jobs[MAX_JOBS];
static int idle_clock;

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static double idle_now(void)
{
	char text[32] = "";

	return pread(idle_clock, text, sizeof(text) - 1, 0) > 0 ? strtod(text, NULL) / 1e9 : 0;
}

static void join_cgroup(const char *folder)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s/cgroup.procs", folder);
	fd = open(path, O_WRONLY);
	if (fd < 0 || write(fd, "0", 1) != 1 || close(fd))
		err(1, "%s", path);
}

static pid_t start(char **command, const char *out, int index)
{
	char path[PATH_MAX];
	pid_t pid = fork();

	if (pid < 0)
		err(1, "fork");
	if (pid)
		return pid;
	snprintf(path, sizeof(path), "%s/%d.out", out, index);
	if (!freopen(path, "w", stdout))
		err(126, "%s", path);
	execvp(command[0], command);
	err(127, "%s", command[0]);
}

static int start_all(char **words, const char *out)
{
	int count = 0;

	while (*words) {
		char **command = words;

		while (*words && strcmp(*words, ";"))
			words++;
		if (*words)
			*words++ = NULL;
		if (count == MAX_JOBS)
			errx(2, "more than %d commands", MAX_JOBS);
		jobs[count].pid = start(command, out, count);
		count++;
	}
	return count;
}

static void wait_all(double began, double idle_before)
{
	struct rusage usage;
	struct job *job;
	int status;
	pid_t pid;

	while ((pid = wait4(-1, &status, 0, &usage)) > 0) {
		for (job = jobs; job->pid != pid; job++)
			;
		job->seconds = now() - began;
		job->idle_seconds = idle_now() - idle_before;
		job->cpu_seconds = usage.ru_utime.tv_sec + usage.ru_stime.tv_sec +
				   (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
		job->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
	}
}

int main(int argc, char **argv)
{
	double began, idle_before;
	int count;

	if (argc < 6)
		errx(2, "usage: bench-measure CGROUP ROOT FOLDER OUT COMMAND... [';' COMMAND...]");
	idle_clock = open(IDLE_CLOCK, O_RDONLY | O_CLOEXEC);
	if (*argv[1])
		join_cgroup(argv[1]);
	if (*argv[2] && chroot(argv[2]))
		err(1, "%s", argv[2]);
	if (chdir(argv[3]))
		err(1, "%s", argv[3]);
	idle_before = idle_now();
	began = now();
	count = start_all(argv + 5, argv[4]);
	wait_all(began, idle_before);
	for (int i = 0; i < count; i++) {
		printf("%c{\"seconds\": %.6f, \"cpu_seconds\": %.6f, \"status\": %d",
		       i ? ',' : '[', jobs[i].seconds, jobs[i].cpu_seconds, jobs[i].status);
		if (idle_clock >= 0)
			printf(", \"idle_seconds\": %.6f", jobs[i].idle_seconds);
		printf("}");
	}
	printf("]\n");
	return 0;
}
