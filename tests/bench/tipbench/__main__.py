# SPDX-License-Identifier: GPL-2.0
"""The command line."""
import argparse
import collections
import inspect
import platform
import re
import sys
from pathlib import Path

from .cases import SETS
from .common import BUILD, BenchError, number, say
from .lab import CASES, Choices
from .machine import Folder
from .plots import draw_all
from .session import Session
from .workloads import GENERATORS

EXAMPLES = """examples:
  bench quick
  bench random-reads --kernel 6.1,6.12 --reuse peers
  bench matrix --workloads agrep,postgres:match=20 --devices cloud --coarse
  bench try --workloads davidson:passes=10 --devices array4 --peers tip,tip:prefetch=late,fadvise
  bench matrix --folder /mnt/data --cgroup /sys/fs/cgroup/mine

The status is 1 if a run failed, and with --strict if a figure missed its target."""
DEVICE = r"disk|cloud|nvme|(array|flat)[1-9]\d*|virtio\d*"


def words(text: str) -> list[str]:
    return text.split(",")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench", epilog=EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Measure tip against its peers. See Documentation/benchmark.rst.")
    add = parser.add_argument
    add("cases", nargs="+", metavar="CASE", help="a case or a set; 'list' names them; 'plot' draws")
    add("--kernel", type=words, default=["latest"], help="latest (default), 6.12, 6.1, or several")
    add("--workloads", type=words, default=[], help="in place of a case's own, where it has a list")
    add("--devices", type=words, default=[], help="likewise: disk, arrayN, flatN, cloud, nvme")
    add("--peers", type=words, default=[], help="for 'try'; a bare peer with a setting is swept")
    add("--short", action="store_true", help="stop the three longest workloads early")
    add("--coarse", action="store_true", help="that, and fewer settings of each peer")
    add("--reuse", choices=("peers", "all"), help="take these from the stored results if there")
    add("--tip", default="", metavar="OPTIONS", help="for the peer tip, such as prefetch=late")
    add("--limit", metavar="SIZE", help="memory.max for every run; 0 for none")
    add("--target", choices=("bare", "striped", "tipstripe"), help="for every run")
    add("--fs", choices=("ext4", "xfs", "btrfs", "overlay", "fuse", "nfs"), help="likewise")
    add("--setup", metavar="SHELL", help="run this in the guest before each run")
    add("--inspect", metavar="SHELL", help="run this after each run, and keep its output")
    add("--counters", action="store_true", help="show every counter of each run, as 'try' does")
    add("--profile", action="store_true", help="show where the kernel spent each run's time")
    add("--folder", type=Path, help="run on this machine, in a new folder inside this one")
    add("--cgroup", type=Path, help="with --folder: make the memory limits below this cgroup")
    add("--results", type=Path, default=BUILD / "results.json", help="the file to add them to")
    add("--timeout", type=int, default=0, metavar="SECONDS", help="of real time, for each boot")
    add("--strict", action="store_true", help="fail if a figure misses its target")
    return parser.parse_args()


def show_list() -> None:
    print("Sets:")
    for name, members in SETS.items():
        print(f"  {name:<18}{'every case' if name == 'all' else ' '.join(members)}")
    print("\nCases:")
    for name, case in CASES.items():
        print(f"  {name:<18}{case.__doc__}")
    print("\nWorkloads:")
    for name, generator in GENERATORS.items():
        parameters = inspect.signature(generator).parameters.values()
        print(f"  {name}{''.join(f':{p.name}={p.default}' for p in parameters)}")
        print(f"      {generator.__doc__}")


def own_folder(args: argparse.Namespace) -> Folder | None:
    if not args.folder:
        if args.cgroup:
            raise BenchError("--cgroup needs --folder")
        return None
    if not args.folder.is_dir():
        raise BenchError(f"{args.folder} is not a folder")
    if not args.cgroup:
        say("without --cgroup no run has a memory limit, so caching is not compared")
    elif not (args.cgroup / "cgroup.subtree_control").exists():
        raise BenchError(f"{args.cgroup} is not a cgroup2 folder")
    return Folder(args.folder.resolve(), args.cgroup and args.cgroup.resolve())


def choices(args: argparse.Namespace) -> Choices:
    for device in args.devices:
        if not re.fullmatch(DEVICE, device):
            raise BenchError(f"no device {device!r}: choose disk, arrayN, flatN, cloud or nvme")
    overrides = {name: getattr(args, name) for name in ("target", "fs", "setup", "inspect")
                 if getattr(args, name)}
    if args.limit or args.folder and not args.cgroup:
        overrides["limit"] = number(args.limit or "0")
    if args.profile:
        if args.setup or args.inspect:
            raise BenchError("--profile takes the place of --setup and --inspect")
        overrides.update(setup="start_profile", inspect="cat /tmp/profile")
    coarse = args.coarse or "quick" in args.cases
    return Choices(args.workloads, args.devices, args.peers, args.tip, coarse,
                   args.short or coarse, bool(args.folder), overrides)


def main(args: argparse.Namespace) -> bool:
    if args.cases == ["list"]:
        show_list()
        return True
    if args.cases == ["plot"]:
        draw_all(args.results)
        return True
    session = Session(choices(args), args.results, own_folder(args), args.reuse,
                      args.counters or args.profile or "try" in args.cases, args.timeout)
    names = list(dict.fromkeys(name for word in args.cases for name in SETS.get(word, [word])))
    labs = session.perform(names, [platform.release()] if args.folder else args.kernel)
    verdicts = collections.Counter(figure["verdict"] for lab in labs for figure in lab.figures)
    if any(lab.charts for lab in labs):
        draw_all(args.results)
    print(f"\n{verdicts['met']} met, {verdicts['missed']} missed, "
          f"{verdicts['not measured']} not measured; results are in {args.results}")
    short = verdicts["missed"] + verdicts["not measured"]
    return not session.failed and not (args.strict and short)


if __name__ == "__main__":
    try:
        sys.exit(0 if main(parse()) else 1)
    except (BenchError, OSError) as error:
        say(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
