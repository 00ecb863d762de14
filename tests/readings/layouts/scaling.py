"""Print how each layout's time and memory grow with ten times the meters.

python -m tests.readings.layouts.scaling [LAYOUT ...]
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from harness.readings import ReadOptions, read_readings
from tests.readings.conftest import Sample
from tests.readings.layouts.writers import WRITERS, Style, save

HOURS, METERS = 336, (42, 420)
POOLS = []  # Arrow's buffers must not outlive their pool


def measure(path, options):
    """Processor seconds, and the peak of what Python, NumPy and Arrow hold, in MB."""
    start = time.process_time()
    read_readings(path, options)
    seconds = time.process_time() - start
    POOLS.append(pa.proxy_memory_pool(pa.system_memory_pool()))
    pa.set_memory_pool(POOLS[-1])
    tracemalloc.start()
    read_readings(path, options)
    peak = tracemalloc.get_traced_memory()[1] + POOLS[-1].max_memory()
    tracemalloc.stop()
    return seconds, peak / 1e6


def sample_of(meters):
    voltage, p, q = np.random.default_rng(0).normal(size=(3, HOURS, meters)).round(2)
    times = pd.date_range("2024-01-13", periods=HOURS, freq="1h")
    return Sample(tuple(f"m{k:03}" for k in range(meters)), times, (240 + voltage).round(2), p, q)


if __name__ == "__main__":
    for layout in sys.argv[1:] or WRITERS:
        timeless = layout == "without_times"
        options = ReadOptions(start="2024-01-13", interval_minutes=60) if timeless else None
        figures = []
        for meters in METERS:
            with tempfile.TemporaryDirectory() as folder:
                path = save(WRITERS[layout](sample_of(meters), Style()), Path(folder))
                figures.append(measure(path, options))
        (seconds, peak), (slower, larger) = figures[1], np.divide(figures[1], figures[0])
        print(f"{layout:20} {seconds:5.2f} s (x{slower:4.1f}) {peak:5.0f} MB (x{larger:4.1f})")
