"""``python -m harness``."""

import subprocess
import sys


def test_it_is_the_command_with_its_exit_code(tmp_path):
    command = [sys.executable, "-m", "harness", "report", str(tmp_path / "absent")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("phaseid: ")
