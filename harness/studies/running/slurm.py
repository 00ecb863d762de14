"""Find, await and cancel our jobs in Slurm's queue, which Hydra's launcher does not offer.

A job is known by its script, which lies in the work folder of the run that submitted it.
"""

import getpass
import subprocess
import sys
import time
from pathlib import Path

from harness.wording import counted

_POLL_SECONDS = 10.0
_ANSWER_SECONDS = 60.0


def queued_jobs(work: Path) -> list[str]:
    """The ids of the waiting and running jobs, in all work folders whose path starts so."""
    listing = _ask("squeue", "--noheader", "--array", f"--user={getpass.getuser()}", "-o", "%i %o")
    jobs = (line.partition(" ") for line in listing.splitlines())
    return [job for job, _, script in jobs if script.startswith(str(work.resolve()))]


def wait_for_jobs(work: Path) -> None:
    while queued_jobs(work):
        time.sleep(_POLL_SECONDS)


def cancel_jobs(work: Path, whose: str = "") -> None:
    if jobs := queued_jobs(work):
        # An array goes as one, or a waiting job could start as a running one makes room.
        _ask("scancel", *{job.partition("_")[0] for job in jobs})
        print(f"Cancelling {counted(len(jobs), 'Slurm job')}{whose}.", file=sys.stderr)


def _ask(*command: str) -> str:
    try:
        return subprocess.run(
            command,
            capture_output=True,
            check=True,
            timeout=_ANSWER_SECONDS,
            encoding="utf-8",
            errors="surrogateescape",
        ).stdout
    except (OSError, subprocess.SubprocessError) as error:
        why = " ".join(str(getattr(error, "stderr", None) or error).split())
        print(f"{command[0]} failed ({why}). Look for jobs left in the queue.", file=sys.stderr)
        return ""
