# SPDX-License-Identifier: GPL-2.0
"""Reconstructions of the workloads of Cao et al., with the advice that each gave."""
import collections
from random import Random

from ..common import BLOCK, MIB
from ..script import MRU, Do, Script
from .registry import add_tree, file_sizes, workload

# A cache of 6.4 MB, and the same allowance for the program as elsewhere.
LIMIT = int(7.4 * MIB)


def searches(name: str, sizes: list[int], count: int) -> Script:
    script = Script(LIMIT)
    files = add_tree(script, name, sizes)
    script.do(Do.POLICY, offset=MRU)
    for _ in range(count):
        with script.disclosed():
            for file in files:
                script.scan(file)
    return script


@workload
def cs1() -> Script:
    """cscope: eight symbol queries, each of which reads its 9 MiB database."""
    return searches("cs1", [9 * MIB], 8)


@workload
def cs2() -> Script:
    """cscope: four text searches of 18 MiB of source."""
    return searches("cs2", file_sizes(Random(7), 1200, 18 * MIB), 4)


@workload
def cs3() -> Script:
    """cscope: four text searches of 10 MiB of source."""
    return searches("cs3", file_sizes(Random(8), 700, 10 * MIB), 4)


@workload
def dinero() -> Script:
    """Nine simulations, each of which reads an 8 MiB trace."""
    return searches("dinero", [8 * MIB], 9)


@workload
def glimpse() -> Script:
    """Five queries: 2 MiB of index, then the partitions of 40 MiB of articles that match."""
    script, rng = Script(LIMIT), Random(9)
    indexes = add_tree(script, "glimpse/index", [MIB // 2] * 4)
    articles = add_tree(script, "glimpse/news", file_sizes(rng, 5000, 40 * MIB), 25)
    popularity = [rng.betavariate(0.5, 1.5) for _ in range(200)]
    for file in indexes:
        script.do(Do.PRIORITY, file, priority=1)
    for priority in (0, 1):
        script.do(Do.POLICY, offset=MRU, priority=priority)
    for _ in range(5):
        matching = [file for at, chance in enumerate(popularity) if rng.random() < chance
                    for file in articles[25 * at:25 * at + 25]]
        for files in (indexes, matching):
            with script.disclosed():
                for file in files:
                    script.scan(file)
    return script


@workload
def psel(percent: int = 1) -> Script:
    """Postgres selects `percent` of 200,000 tuples through an index."""
    script, rng = Script(LIMIT), Random(10 + percent)
    index = script.file("psel/index", 640 * BLOCK)
    table = script.file("psel/table", 4096 * BLOCK)
    blocks = [row * 4096 // 200_000 for row in rng.sample(range(200_000), 2000 * percent)]
    for block in (0, 1, *range(320, 320 + 640 * percent // 100 + 1)):
        script.read(index, block * BLOCK)
    uses_left = collections.Counter(blocks)
    with script.disclosed():
        for block in blocks:
            script.read(table, block * BLOCK)
            uses_left[block] -= 1
            if uses_left[block]:
                script.do(Do.TEMP_PRIORITY, table, block * BLOCK, BLOCK, priority=1)
    return script
