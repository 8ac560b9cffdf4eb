# SPDX-License-Identifier: GPL-2.0
"""What the module makes of the package's hints, by its own counters. Runs on an empty disk."""
import concurrent.futures
import contextlib
import itertools
import multiprocessing.resource_tracker
import os
import pathlib
import sys
import time
import warnings

import contract
import tap
import tip
from guest import chill, read, streams, total
from tap import same

FILES = 16
BLOCK = os.sysconf("SC_PAGESIZE")
BLOCKS = 2 * FILES
disk = os.getcwd()
folders = (f"{disk}/{i}" for i in itertools.count())
paths = []


@contextlib.contextmanager
def grows(counter, by):
    before = total(counter)
    yield
    same(total(counter) - before, by)


def wait_for(counter, value):
    deadline = time.monotonic() + 60
    while total(counter) < value and time.monotonic() < deadline:
        time.sleep(0.01)
    same(total(counter), value)


def prefetched(items, blocks=BLOCKS):
    """Holds the first item back until all have been prefetched.

    Only then is every read sure to be matched: one that races with its lookup may not be.
    """
    os.sync()
    chill(paths)
    wanted = total("prefetched") + blocks
    first = next(items)
    wait_for("prefetched", wanted)
    yield first
    yield from items


def new_files():
    folder = next(folders)
    os.mkdir(folder)
    os.chdir(folder)
    paths[:] = (f"{folder}/{i}" for i in range(FILES))
    for path in paths:
        pathlib.Path(path).write_bytes(b"x" * 2 * BLOCK)


def set_up():
    new_files()
    for stream in tip._streams._lendable:
        stream.cancel()
    list(tip.ahead([]))


@contextlib.contextmanager
def patched(module, name, value):
    old = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, old)


def test_each_kind_of_path_is_prefetched_and_consumed():
    kinds = itertools.cycle([str, os.fsencode, pathlib.Path, os.path.basename])
    with grows("consumed", BLOCKS):
        for path in prefetched(tip.ahead(kind(path) for kind, path in zip(kinds, paths))):
            read(path)
    same(total("pending"), 0)


def test_only_a_range_is_prefetched():
    with grows("consumed", FILES), grows("prefetched", FILES):
        ranges = tip.ahead((path, BLOCK + 5, 9) for path in paths)
        for path, offset, length in prefetched(ranges, FILES):
            with open(path, "rb") as file:
                os.pread(file.fileno(), length, offset)


def test_odd_items_do_not_spoil_their_neighbours():
    odd = ["", "a\0b", "x" * 5000, "missing", disk, (paths[0], 0, 0), (paths[0], 2**63, 1), None]
    with grows("consumed", BLOCKS):
        for item in prefetched(tip.ahead(odd + paths)):
            if item not in odd:
                read(item)


def test_a_key_may_give_several_reads():
    with grows("consumed", BLOCKS):
        for i in prefetched(tip.ahead(range(0, FILES, 2), key=lambda i: paths[i:i + 2])):
            read(paths[i])
            read(paths[i + 1])


def test_a_break_drops_the_hints():
    for path in tip.ahead(itertools.cycle(paths)):
        assert total("pending") > FILES
        break
    same(total("pending"), 0)


def test_hints_follow_a_chdir():
    os.chdir("/")
    items = tip.ahead([None] + [os.path.basename(path) for path in paths])
    next(items)
    os.chdir(os.path.dirname(paths[0]))
    with grows("consumed", BLOCKS):
        for path in prefetched(items):
            read(path)


def test_nested_loops_leave_no_stream_behind():
    with grows("consumed", BLOCKS // 2):
        for outer in prefetched(tip.ahead(paths[:FILES // 2]), BLOCKS // 2):
            read(outer)
            for _ in tip.ahead(paths[FILES // 2:]):
                same(len(streams()), 2)
                break
    same(len(streams()), 1)


def test_hints_outlast_the_iterator():
    # zip() never asks for the end.
    taken = list(zip(paths, prefetched(tip.ahead(paths))))
    with grows("consumed", BLOCKS):
        for path, _ in taken:
            read(path)


def test_unread_hints_are_bounded_and_go_stale():
    with patched(tip._ahead, "MAX_PENDING", 100), patched(tip._streams, "STALE_AFTER", 1e9):
        list(tip.ahead(paths * 10, window=50))
        assert 100 <= total("pending") < 150
    with patched(tip._streams, "STALE_AFTER", 0):
        list(tip.ahead([]))
    same(total("pending"), 0)


def test_a_refusal_gives_one_warning():
    limit = pathlib.Path("/sys/module/tip/parameters/max_names")
    old = limit.read_text()
    limit.write_text("4")
    try:
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            same(list(tip.ahead(paths, window=8)), paths)
    finally:
        limit.write_text(old)
    same([warning.category for warning in seen], [tip.TipWarning])


def test_a_pool_of_threads():
    with concurrent.futures.ThreadPoolExecutor(3) as pool, grows("consumed", BLOCKS):
        same(sum(pool.map(read, prefetched(tip.ahead(paths)))), BLOCKS * BLOCK)


def test_workers_that_were_started_before_the_loop():
    # Python's helper for spawned workers outlives this program, and must not keep the disk busy.
    os.chdir("/")
    multiprocessing.resource_tracker.ensure_running()
    for method in "fork", "spawn":
        # Or a spawned worker would import all of these tests.
        with patched(sys.modules["__main__"], "__file__", sys.modules["guest"].__file__):
            pool = multiprocessing.get_context(method).Pool(2 if method == "fork" else 1)
        with pool:
            for _ in range(2):
                new_files()
                with grows("consumed", BLOCKS):
                    sizes = pool.imap(read, prefetched(tip.ahead(paths)), 4)
                    same(sum(sizes), BLOCKS * BLOCK)


def in_child(work, meanwhile=lambda: None):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    meanwhile()
    child.join()
    same(child.exitcode, 0)


def test_a_child_goes_on_without_its_parents_stream():
    def finish():
        same(streams(), [])
        parent_is_done.wait()
        for path in prefetched(items):
            read(path)
        same(total("consumed"), BLOCKS)

    def stop():
        items.close()
        parent_is_done.set()

    parent_is_done = multiprocessing.get_context("fork").Event()
    items = tip.ahead([None] + paths)
    next(items)
    in_child(items.close)
    same(total("pending"), FILES)
    in_child(finish, stop)


def test_a_program_may_close_every_descriptor():
    def daemon():
        list(tip.ahead([]))
        fd, = streams()
        os.dup2(os.open("/dev/null", os.O_RDONLY), fd)
        for path in prefetched(tip.ahead(paths)):
            read(path)
        same(total("consumed"), BLOCKS)
        same(os.readlink(f"/proc/self/fd/{fd}"), "/dev/null")

    in_child(daemon)


def read_epoch(elements):
    for element in elements:
        for index in element if isinstance(element, list) else [element]:
            read(paths[index])


def test_a_sampler_discloses_each_epoch_once_and_one_ahead():
    for inner in (contract.Shuffled(FILES), contract.Counting(FILES),
                  contract.Batches(contract.Seeded(FILES), 5)):
        new_files()
        sampler = tip.Sampler(inner, paths)
        with grows("consumed", 2 * BLOCKS), grows("skipped", 0):
            for epoch in range(2):
                sampler.set_epoch(epoch)
                read_epoch(sampler if epoch else prefetched(iter(sampler)))
                same(total("pending"), FILES)
        del sampler
        same(len(streams()), 1)


def test_a_sampler_replaces_hints_that_turn_out_wrong():
    sampler = tip.Sampler(contract.Seeded(FILES), paths)
    next(prefetched(iter(sampler)))
    for epoch in 1, 9, 9:
        new_files()
        sampler.set_epoch(epoch)
        with grows("consumed", BLOCKS):
            read_epoch(prefetched(iter(sampler)))
        same(total("pending"), FILES)
    sampler.close()
    same(len(streams()), 1)


def test_a_sampler_covers_persistent_workers():
    sampler = tip.Sampler(contract.Shuffled(FILES), paths)
    with multiprocessing.get_context("fork").Pool(1) as pool, grows("consumed", 2 * BLOCKS):
        for epoch in prefetched(iter(sampler)), sampler:
            pool.map(read, [paths[index] for index in epoch])


if __name__ == "__main__":
    warnings.simplefilter("error", tip.TipWarning)
    tap.run(sys.modules[__name__], contract)
