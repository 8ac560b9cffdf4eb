// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <glob.h>
#include <libtip.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "device.h"
#include "util.h"

const struct diagnosis switched_off = {
	"disabled", "the module is switched off",
	"as root, write 1 to /sys/module/tip/parameters/enabled",
};

static bool file_holds(const char *path, const char *text)
{
	FILE *file = fopen(path, "re");
	char line[128];
	bool found;

	if (!file)
		return false;
	found = fgets(line, sizeof(line), file) && strstr(line, text);
	fclose(file);
	return found;
}

/* Secure Boot turns on one or the other. */
static bool needs_signatures(void)
{
	return file_holds("/sys/module/module/parameters/sig_enforce", "Y") ||
	       file_holds("/sys/kernel/security/lockdown", "[integrity]") ||
	       file_holds("/sys/kernel/security/lockdown", "[confidentiality]");
}

static bool is_installed(const char *release)
{
	char pattern[PATH_MAX];
	glob_t found;

	snprintf(pattern, sizeof(pattern), "/lib/modules/%s/{updates/dkms,updates,extra}/tip.ko*",
		 release);
	if (glob(pattern, GLOB_BRACE, NULL, &found))
		return false;
	globfree(&found);
	return true;
}

static bool is_supported(const struct utsname *system)
{
	if (!strcmp(system->machine, "aarch64"))
		return strverscmp(system->release, "6.12") >= 0;
	return !strcmp(system->machine, "x86_64") && strverscmp(system->release, "6.1") >= 0;
}

static struct diagnosis diagnose_absence(void)
{
	struct utsname system;

	uname(&system);
	if (!access("/sys/module/tip", F_OK))
		return (struct diagnosis){ "no-device",
			"the module is loaded, but there is no " TIP_DEVICE " here",
			"give this container the device (--device " TIP_DEVICE ")" };
	if (needs_signatures())
		return (struct diagnosis){ "unsigned",
			"the module is not loaded, and only signed ones may be (Secure Boot)",
			"install tip-dkms, run 'mokutil --import /var/lib/dkms/mok.pub', reboot" };
	if (is_installed(system.release))
		return (struct diagnosis){ "not-loaded", "the module is not loaded",
			"run 'modprobe tip' as root" };
	if (!is_supported(&system))
		return (struct diagnosis){ "unsupported",
			"the module is not loaded, and does not support this kernel",
			"boot Linux 6.1 or later on x86-64, or 6.12 or later on arm64" };
	return (struct diagnosis){ "not-installed", "the module is not loaded",
		"install tip-dkms and this kernel's headers, then run 'modprobe tip' as root" };
}

struct diagnosis diagnose(int err)
{
	switch (-err) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return diagnose_absence();
	case EACCES:
	case EPERM:
		return (struct diagnosis){ "denied", "no permission to open " TIP_DEVICE,
			"check its mode, and the device rules of this container or service" };
	case EUSERS:
		return (struct diagnosis){ "too-many-streams", "this user has too many streams",
			"end some, or raise the module's max_streams" };
	case EBUSY:
		return (struct diagnosis){ "no-hooks", "the module cannot hook the page cache",
			"see dmesg: switch kernel.ftrace_enabled on, or remove the live patch" };
	default:
		return (struct diagnosis){ "error", strerror(-err),
			"check that " TIP_DEVICE " is the module's device, and see dmesg" };
	}
}

int open_for_queries(void)
{
	struct tip_config config = { .size = sizeof(config), .scope = TIP_SCOPE_NONE };
	int tip = tip_open();
	int err = tip < 0 ? tip : tip_configure(tip, &config);

	if (err) {
		struct diagnosis why = diagnose(err);

		die("%s; %s", why.cause, why.remedy);
	}
	return tip;
}
