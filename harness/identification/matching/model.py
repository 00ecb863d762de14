"""The user's model, as the rest of the pipeline needs it."""

from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.grid.linear.layout import Layout, find_layout
from harness.grid.loading.user_model import load_user_model
from harness.grid.opendss.circuit import control_positions, read_circuit
from harness.grid.opendss.engine import Engine, current_filling
from harness.wording import tally


@dataclass(frozen=True)
class Model:
    master: Path
    engine: Engine  # holds the circuit until the patch is proven
    layout: Layout
    files: tuple[Path, ...]  # the files that it was read from
    notes: tuple[str, ...]
    filling: object = None  # of the engine, unless reading the circuit moved a control

    @property
    def engine_as_loaded(self) -> Engine | None:
        """None if the model must be loaded anew, as after an estimator that runs OpenDSS."""
        return self.engine if self.filling and self.filling is current_filling() else None


def read_model(master: Path) -> Model:
    loaded = load_user_model(master)
    positions = control_positions(loaded.engine)
    try:
        layout = find_layout(read_circuit(loaded.engine))
    except InputError as error:
        raise InputError(f"{master}: {error}") from None
    notes = list(loaded.notes)
    if omitted := list(layout.circuit.omitted):
        notes.append(
            f"The linear model leaves out {tally(omitted, 'element')} that it cannot take as an "
            "impedance or a load."
        )
    filling = current_filling() if control_positions(loaded.engine) == positions else None
    return Model(master.absolute(), loaded.engine, layout, loaded.files, tuple(notes), filling)
