"""The computer on which figures were measured."""

import os
import platform
from pathlib import Path


def describe_machine() -> dict[str, object]:
    """The processor's model and the number of cores."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "cpu": next(models, platform.processor() or platform.machine()),
        "cores": os.cpu_count(),
    }
