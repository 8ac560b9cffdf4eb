# SPDX-License-Identifier: GPL-2.0
"""What a generator returns, how it is named, and what generators share."""
import dataclasses
import math
from pathlib import Path
from random import Random
from typing import Callable, TypeVar

from ..script import Script


@dataclasses.dataclass
class Program:
    """A real program, run in a copy of `tree`. It may write files named $out/made*."""
    command: list[str]
    tree: Path | None = None
    helpers: tuple[str, ...] = ()   # programs that it runs
    files: tuple[Path, ...] = ()    # what else it needs of the host, such as a library's folder
    limit: int = 0
    tight: int = 0                  # a limit that holds the program and about half of its data
    reset: str = ""                 # if it writes to the tree, a shell command to run there first
    result: Callable[[str], str] = str  # the part of its output that is always the same

    @property
    def writes(self) -> bool:
        return bool(self.reset)


Workload = Script | Program
Generator = TypeVar("Generator", bound=Callable[..., Workload])
GENERATORS: dict[str, Callable[..., Workload]] = {}


def workload(generator: Generator) -> Generator:
    """Its parameters are whole numbers, and it must seed its own random numbers."""
    GENERATORS[generator.__name__.replace("_", "-")] = generator
    return generator


def file_sizes(rng: Random, count: int, total: int, unit: int = 1) -> list[int]:
    """Log-normal, as the sizes of real files are; together they take `total` units."""
    weights = [rng.lognormvariate(0, 1) for _ in range(count)]
    scale = (total - count) / sum(weights)
    units = [1 + math.floor(weight * scale) for weight in weights]
    for index in rng.sample(range(count), total - sum(units)):
        units[index] += 1
    return [size * unit - rng.randrange(unit) for size in units]


def add_tree(script: Script, name: str, sizes: list[int], per_folder: int = 100) -> list[int]:
    return [script.file(f"{name}/{index // per_folder}/{index}", size, by_name=True)
            for index, size in enumerate(sizes)]
