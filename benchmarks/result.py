"""A measured ratio, and the ways to state one."""

from __future__ import annotations

from dataclasses import dataclass

from benchmarks.timing import python


@dataclass(frozen=True)
class Result:
    """A measured ratio and its target."""

    work: str
    ours: str
    against: str
    ratio: float
    target: float
    at_least: bool

    @property
    def met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target


def _time(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def faster(work: str, ours: float, peer: str, theirs: float, target: float) -> Result:
    return Result(work, _time(ours), f"{peer}, {_time(theirs)}", theirs / ours, target, at_least=True)


def within(work: str, ours: float, peer: str, theirs: float, target: float) -> Result:
    return Result(work, _time(ours), f"{peer}, {_time(theirs)}", ours / theirs, target, at_least=False)


def process_memory(work: str, module: str, call: str, limit: float = 1.0) -> Result:
    """Measure a whole process, with its imports and its data. `call` uses the names of `module`."""
    status = python(f"from {module} import *\n{call}\nprint(open('/proc/self/status').read())")
    gigabytes = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    work = f"{work}: peak memory of the process"
    return Result(work, f"{1000 * gigabytes:.0f} MB", f"{limit:g} GB", gigabytes / limit, 1, False)
