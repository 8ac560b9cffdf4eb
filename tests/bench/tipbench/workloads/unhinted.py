# SPDX-License-Identifier: GPL-2.0
"""Ways of reading without hints, from users' reports. Each has 64 MiB, and most read 96."""
from random import Random

from ..common import KIB, MIB, PAGE
from ..script import Do, Script
from .registry import workload

LIMIT, SIZE = 64 * MIB, 96 * MIB


def one_file(mapped: int, size: int = SIZE) -> tuple[Script, int]:
    script = Script(LIMIT, bool(mapped))
    return script, script.file(f"unhinted-{size}", size)


@workload
def from_the_middle() -> Script:
    """16 MiB of a mapping in order, a page at a time, from its middle."""
    script, file = one_file(True)
    for offset in range(48 * MIB, 64 * MIB, PAGE):
        script.read(file, offset, PAGE)
    return script


@workload
def index_probes() -> Script:
    """8,000 random pages of a mapped 16 MiB index."""
    (script, file), rng = one_file(True, 16 * MIB), Random(15)
    for _ in range(8000):
        script.read(file, rng.randrange(16 * MIB // PAGE) * PAGE, PAGE)
    return script


@workload
def forked_epochs(mapped: int = 0) -> Script:
    """Four forked workers read shuffled 32 KiB records, for two epochs."""
    (script, file), rng = one_file(mapped), Random(22)
    records = range(0, SIZE, 32 * KIB)
    for _ in range(2):
        order = rng.sample(records, len(records))
        for worker in script.workers(4, Do.PROCESS):
            for offset in order[worker::4]:
                script.read(file, offset, 32 * KIB)
    return script


@workload
def streams_in_turn(mapped: int = 0) -> Script:
    """One thread takes 64 sequential streams of a file in turn, 16 KiB at a time."""
    script, file = one_file(mapped)
    for offset in range(0, SIZE // 64, 16 * KIB):
        for start in range(0, SIZE, SIZE // 64):
            script.read(file, start + offset, 16 * KIB)
    return script


@workload
def shared_descriptor(interleaved: int = 0) -> Script:
    """Sixteen threads read 64 KiB chunks of one file: each a range, or every sixteenth."""
    script, file = one_file(False)
    chunks = range(0, SIZE, 64 * KIB)
    each = len(chunks) // 16
    for worker in script.workers(16):
        for offset in chunks[worker::16] if interleaved else chunks[worker * each:][:each]:
            script.read(file, offset, 64 * KIB)
    return script


@workload
def column() -> Script:
    """64 KiB of every 512 KiB of a mapping."""
    script, file = one_file(True)
    for offset in range(0, SIZE, 512 * KIB):
        script.read(file, offset, 64 * KIB)
    return script


@workload
def merge_and_write() -> Script:
    """32 files of 3 MiB are merged, 16 KiB at a time in uneven turns, into one that is written."""
    script, step = Script(LIMIT), 16 * KIB
    turns = [script.file(f"runs/{index}", SIZE // 32) for index in range(32)] * (SIZE // 32 // step)
    Random(23).shuffle(turns)
    offsets = [0] * 32
    for file in turns:
        script.read(file, offsets[file], step)
        script.do(Do.WRITE, length=step)
        offsets[file] += step
    return script


@workload
def shared_tensors() -> Script:
    """Four threads loop four times over a mapped model, and share each 2 MiB tensor."""
    script, file = one_file(True)
    for worker in script.workers(4):
        for tensor in [*range(0, SIZE, 2 * MIB)] * 4:
            script.read(file, tensor + worker * 512 * KIB, 512 * KIB)
            script.do(Do.BARRIER)
    return script
