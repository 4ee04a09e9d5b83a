"""Time a call in Python or in R, and measure its memory."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import pandas as pd


def seconds(call: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest of several runs. A slow call is run twice only, since its first run warms it up."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < repeats and sum(times) < 10):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the most memory that a call holds at once, beyond what was held before it."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def python(code: str) -> str:
    """Run code in a new interpreter, and return what it prints."""
    return subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout


def r_seconds(package: str, expression: str, data: pd.DataFrame) -> float:
    """Return the shorter of two runs of an R expression on the data frame `d`. Start-up is not counted."""
    if not shutil.which("Rscript"):
        raise SystemExit("These benchmarks need R: apt-get install r-cran-proc r-cran-survival")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        data.to_csv(path, index=False)
        script = (
            f"suppressMessages(library({package})); d <- read.csv('{path.as_posix()}', colClasses = "
            f"'numeric');cat(min(replicate(2, system.time({expression})[['elapsed']])))"
        )
        return float(
            subprocess.run(["Rscript", "-e", script], check=True, capture_output=True, text=True).stdout
        )
