"""The time and the peak memory of a command, with those of the processes that it starts."""

import os
import signal
import subprocess
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from time import perf_counter

from harness.benchmark.stages import Measured

STOPPED = "stopped after"
_POLL_SECONDS = 0.1


def run_command(
    command: Sequence[str], environment: Mapping[str, str], most_seconds: float = float("inf")
) -> tuple[Measured, str]:
    """Also gives its output. The note is empty unless the command failed or was stopped."""
    peaks: dict[int, float] = {}
    ended = threading.Event()
    with TemporaryFile("w+", encoding="utf-8") as out, TemporaryFile("w+b") as errors:
        start = perf_counter()
        # In a group of its own, so that it can be stopped with its workers.
        process = subprocess.Popen(
            command, stdout=out, stderr=errors, env=environment, process_group=0
        )

        def stop() -> None:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

        def watch() -> None:
            while not ended.wait(_POLL_SECONDS):
                peaks.update(_peaks_mb(process.pid))
                if perf_counter() - start > most_seconds:
                    stop()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            process.wait()
            seconds = perf_counter() - start
        finally:
            ended.set()
            stop()
            process.wait()
            watcher.join()
        if process.returncode and seconds > most_seconds:
            return Measured(note=f"{STOPPED} {most_seconds:.0f} s"), ""
        out.seek(0)
        errors.seek(0)
        if process.returncode:
            last = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            return Measured(note=f"refused: {last}"), ""
        return Measured(seconds, sum(peaks.values()) or float("nan")), out.read()


def _peaks_mb(group: int) -> dict[int, float]:
    """Of each process in a group, as Linux reports them. Elsewhere there are none."""
    peaks = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # it has just ended
            if os.getpgid(pid := int(folder.name)) == group:
                status = (folder / "status").read_text("utf-8")
                peaks[pid] = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return peaks
