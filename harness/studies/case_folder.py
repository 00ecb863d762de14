"""Simulate one scenario into a folder, in the layout that ``phaseid identify`` reads."""

import filecmp
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from harness.errors import InputError
from harness.simulation.export import write_case
from harness.simulation.households import check_loads
from harness.simulation.power_flow import simulate
from harness.studies.config.keys import SCENARIO_KEYS
from harness.studies.config.overrides import parse_overrides
from harness.studies.config.sweep import expand
from harness.studies.scoring.stopwatch import one_thread
from harness.studies.store.files import make_folder

FILES = ("network.dss", "readings.csv.gz", "source.csv", "truth.csv")
DEFAULT_FOLDER = "outputs/case"


def simulate_to_folder(overrides: Sequence[str], *, overwrite: bool = False) -> list[Path]:
    """Unless ``overwrite``, a folder with other data under these names is left as it is."""
    settings = parse_overrides(overrides, sweep=False)
    out = Path(settings.pop("out", None) or DEFAULT_FOLDER)
    for key in settings.keys() - SCENARIO_KEYS.keys():
        raise InputError(f"{key} is a key of 'phaseid run'. Leave it out here.")
    [scenario], _ = expand([{}], settings)
    check_loads(scenario)
    make_folder(out, "out")

    with one_thread(), tempfile.TemporaryDirectory(dir=out, prefix=".partial") as scratch:
        with tqdm(total=24 * scenario.days, unit="h", leave=False, disable=None) as bar:
            flow = simulate(scenario, progress=lambda done, _: bar.update(done - bar.n))
        write_case(scenario, flow, Path(scratch))
        pairs = [(Path(scratch, name), out / name) for name in FILES]
        for new, old in pairs:
            if old.exists() and not overwrite and not filecmp.cmp(new, old, shallow=False):
                raise InputError(f"{old} holds other data. Give another out=, or --overwrite.")
        return [new.replace(old) for new, old in pairs]
