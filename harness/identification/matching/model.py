"""The user's model, as the rest of the pipeline needs it."""

from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.grid.linear.layout import Branch, Layout, find_layout
from harness.grid.linear.transformers import service_transformers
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
    """The full name of the load's service transformer, if that is on its lateral."""
    name = f"transformer.{service_transformers(layout).of_load.get(load.name)}"
    return name if any(element.name == name for element in branch.elements) else None
