"""The user's model, as the rest of the pipeline needs it."""

from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.grid.linear.layout import Branch, Layout, find_layout
from harness.grid.linear.topology import neighbours
from harness.grid.loading.user_model import load_user_model
from harness.grid.opendss.circuit import Load, read_circuit
from harness.grid.opendss.engine import Engine


@dataclass(frozen=True)
class Model:
    engine: Engine
    layout: Layout
    files: tuple[Path, ...]  # the scripts that it was read from
    notes: tuple[str, ...]


def read_model(master: Path) -> Model:
    loaded = load_user_model(master)
    try:
        layout = find_layout(read_circuit(loaded.engine))
    except InputError as error:
        raise InputError(f"{master}: {error}") from None
    return Model(loaded.engine, layout, loaded.files, loaded.notes)


def service_transformer(layout: Layout, branch: Branch, load: Load) -> str | None:
    """The name of the lateral's transformer that is nearest to the load, regulators aside."""
    transformers = {
        bus: element.name
        for element in branch.elements
        if element.name.startswith("transformer.")
        and element.name not in layout.circuit.regulated_windings
        for bus in element.buses[1:]
    }
    graph = neighbours(e for e in branch.elements if e.name not in transformers.values())
    nearest_first = [load.bus]
    for bus in nearest_first:
        if bus in transformers:
            return transformers[bus]
        nearest_first += sorted(graph[bus].difference(nearest_first))
    return None
