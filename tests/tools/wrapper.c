// SPDX-License-Identifier: GPL-2.0
/* To its caller, "tipctl run -- CMD" must behave as CMD. This program also plays CMD. */
#include <fcntl.h>
#include <pty.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <utmp.h>

#include "check.h"

static const char *self;
static int from_command;
/* An option that has tipctl fork, or one that lets it become the command. */
static const char *report = "--stats=/dev/null";

/* Prints a letter when ready and for each signal; SIGUSR2 ends it. */
static int echo_signals(void)
{
	sigset_t set;
	int number;

	sigemptyset(&set);
	for (int *n = (int[]){ SIGHUP, SIGINT, SIGUSR1, SIGUSR2, SIGRTMIN, SIGRTMIN + 1, 0 }; *n; n++)
		sigaddset(&set, *n);
	sigprocmask(SIG_BLOCK, &set, NULL);
	for (number = 0; number != SIGUSR2; number = sigwaitinfo(&set, NULL))
		if (number >= 0)
			dprintf(STDOUT_FILENO, "%c", '@' + number);
	return 42;
}

/* The exit status has a bit for each thing that the command should not have been left with. */
static int inspect(void)
{
	int wrong = 0;
	sigset_t mask;

	for (int fd = 3; fd < 64; fd++)
		wrong |= fcntl(fd, F_GETFD) >= 0;
	sigprocmask(SIG_BLOCK, NULL, &mask);
	wrong |= (sigismember(&mask, SIGTERM) || !sigismember(&mask, SIGUSR1)) << 1;
	wrong |= (signal(SIGCHLD, SIG_DFL) != SIG_IGN) << 2;
	wrong |= (waitpid(-1, NULL, WNOHANG | __WALL) >= 0) << 3;
	return 64 | wrong;
}

static int play(const char *role)
{
	if (!strcmp(role, "echo"))
		return echo_signals();
	if (!strcmp(role, "inspect"))
		return inspect();
	if (!strcmp(role, "close"))
		return close(STDOUT_FILENO) ?: pause();
	setrlimit(RLIMIT_CORE, &(struct rlimit){ });
	return raise(atoi(role));
}

/* @prepare runs in the process that then becomes tipctl. */
static pid_t wrap(const char *role, void (*prepare)(void))
{
	int ends[2];
	pid_t pid;

	EQUAL(pipe(ends), 0);
	pid = fork();
	if (!pid) {
		for (int number = 1; number < NSIG; number++)
			signal(number, SIG_DFL);
		if (prepare)
			prepare();
		dup2(ends[1], STDOUT_FILENO);
		closefrom(3);
		execlp("tipctl", "tipctl", "run", "--files-from", "/dev/null", report, "--", self,
		       role, NULL);
		_exit(1);
	}
	close(ends[1]);
	from_command = ends[0];
	return pid;
}

static int status_of(pid_t pid)
{
	int status;

	EQUAL(waitpid(pid, &status, WUNTRACED), pid);
	return status;
}

/* The next signal that the command got; 0 when it is ready, -1 when it is gone. */
static int heard(void)
{
	char letter;

	return read(from_command, &letter, 1) == 1 ? letter - '@' : -1;
}

static void end_echo(pid_t pid)
{
	kill(pid, SIGUSR2);
	EQUAL(status_of(pid), W_EXITCODE(42, 0));
	EQUAL(heard(), -1);
}

static void signals_reach_the_command(void)
{
	pid_t pid = wrap("echo", NULL);

	EQUAL(heard(), 0);
	for (int *n = (int[]){ SIGHUP, SIGINT, SIGUSR1, SIGRTMIN, 0 }; *n; n++) {
		kill(pid, *n);
		EQUAL(heard(), *n);
	}
	end_echo(pid);
}

static void it_dies_of_the_command_s_signal(void)
{
	EQUAL(status_of(wrap("11", NULL)), SIGSEGV);
	EQUAL(status_of(wrap("9", NULL)), SIGKILL);
	EQUAL(status_of(wrap("13", NULL)), SIGPIPE);
}

static void killing_it_kills_the_command(void)
{
	for (int *n = (int[]){ SIGTERM, SIGKILL, 0 }; *n; n++) {
		pid_t pid = wrap("echo", NULL);

		EQUAL(heard(), 0);
		kill(pid, *n);
		EQUAL(status_of(pid), *n);
		EQUAL(heard(), -1);
	}
}

static void own_group(void)
{
	setpgid(0, 0);
}

static void it_stops_and_continues(void)
{
	pid_t pid = wrap("echo", own_group);

	EQUAL(heard(), 0);
	kill(pid, SIGTSTP);
	EQUAL(status_of(pid), W_STOPCODE(SIGTSTP));
	kill(pid, SIGCONT);
	end_echo(pid);
}

static int terminal;

static void take_terminal(void)
{
	login_tty(terminal);
}

static void a_terminal_s_signals_come_once(void)
{
	int keyboard;
	pid_t pid;

	EQUAL(openpty(&keyboard, &terminal, NULL, NULL, NULL), 0);
	pid = wrap("echo", take_terminal);
	EQUAL(heard(), 0);
	EQUAL(write(keyboard, "\003", 1), 1);
	EQUAL(heard(), SIGINT);
	kill(pid, SIGUSR1);
	EQUAL(heard(), SIGUSR1);
	close(keyboard);
	EQUAL(heard(), SIGHUP);
	end_echo(pid);
}

static void odd_signal_state(void)
{
	sigset_t mask;

	sigemptyset(&mask);
	sigaddset(&mask, SIGUSR1);
	sigprocmask(SIG_SETMASK, &mask, NULL);
	signal(SIGCHLD, SIG_IGN);
}

static void the_command_inherits_ours_and_no_more(void)
{
	EQUAL(status_of(wrap("inspect", odd_signal_state)), W_EXITCODE(64, 0));
}

static void in_our_place(void)
{
	report = "--repeat=1";
}

static void a_group_s_signal_comes_once(void)
{
	pid_t pid;

	in_our_place();
	pid = wrap("echo", own_group);
	EQUAL(heard(), 0);
	/* Unlike the others, two of these would not merge. */
	kill(-pid, SIGRTMIN);
	EQUAL(heard(), SIGRTMIN);
	kill(pid, SIGRTMIN + 1);
	EQUAL(heard(), SIGRTMIN + 1);
	end_echo(pid);
}

static void in_our_place_it_inherits_no_more(void)
{
	in_our_place();
	the_command_inherits_ours_and_no_more();
}

static void its_output_ends_when_it_closes_it(void)
{
	pid_t pid;

	in_our_place();
	pid = wrap("close", NULL);
	EQUAL(heard(), -1);
	kill(pid, SIGKILL);
	EQUAL(status_of(pid), SIGKILL);
}

int main(int argc, char **argv)
{
	static const struct test tests[] = {
		TEST(signals_reach_the_command),
		TEST(it_dies_of_the_command_s_signal),
		TEST(killing_it_kills_the_command),
		TEST(it_stops_and_continues),
		TEST(a_terminal_s_signals_come_once),
		TEST(the_command_inherits_ours_and_no_more),
		TEST(a_group_s_signal_comes_once),
		TEST(in_our_place_it_inherits_no_more),
		TEST(its_output_ends_when_it_closes_it),
		{ }
	};

	self = argv[0];
	return argc > 1 ? play(argv[1]) : run_tests(tests);
}
