/* SPDX-License-Identifier: GPL-2.0 */
/* A command under a stream: what tipctl run and tipctl record both do. */
#ifndef TIPCTL_JOB_H
#define TIPCTL_JOB_H

#include "advice.h"
#include "feed.h"

/* As for env and timeout: tipctl's own failure, not the command's. */
#define JOB_FAILURE 125

struct job {
	char **command;
	struct tip_config config;
	struct feed feed;
	uint64_t repeat;
	struct advice *advice;
	size_t nr_advice;
	const char *stats_path;
	const char *record_path;
	bool learn;
	bool summary;
};

/* Ends as the command did. */
int job_run(struct job *job);

#endif
