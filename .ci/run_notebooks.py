"""The work of .ci/notebooks: run_notebooks.py FOLDER [OUT]."""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from traitlets.config import Config

CELL_SECONDS = 600
# A last cell, which asks the kernel itself. An editable install fails it.
PROOF = f"""\
import pathlib, harness
home, environment = pathlib.Path(harness.__file__).resolve(), pathlib.Path({sys.prefix!r}).resolve()
assert home.is_relative_to(environment), f"harness is {{home}}, which is not in {{environment}}"
print(home.parent)
"""


def run(source: Path, out: Path | None) -> bool:
    """Whether the notebook ran, on this environment's harness, and kept to its work folder."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copy(source, folder))
        notebook = nbformat.read(copy, as_version=4)
        nbformat.validate(notebook)
        notebook.cells.append(nbformat.v4.new_code_cell(PROOF))
        try:
            client = NotebookClient(notebook, timeout=CELL_SECONDS, config=over_ipc())
            client.execute(cwd=folder)
            written = set(os.listdir(folder)) - {copy.name, f"{copy.stem}-tutorial"}
            fault = f"It wrote outside its work folder: {sorted(written)}" if written else ""
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            fault = str(error)
    proof = notebook.cells.pop()
    if out:
        keep(notebook, out / source.name)
    if fault:
        print(f"{source.name} failed. {fault}", file=sys.stderr)
        return False
    home = proof.outputs[0].text.strip()
    print(f"{source.name} ran in {time.monotonic() - started:.0f} s, on {home}")
    return True


def over_ipc() -> Config:
    """The kernel then opens no port, and its sockets lie outside the notebook's folder."""
    sockets = os.path.join(os.environ["JUPYTER_DATA_DIR"], "kernel")
    return Config(KernelManager={"transport": "ipc", "ip": sockets})


def keep(notebook: nbformat.NotebookNode, path: Path) -> None:
    from nbconvert import HTMLExporter

    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
    html, _ = HTMLExporter().from_notebook_node(notebook, {"metadata": {"name": path.stem}})
    path.with_suffix(".html").write_text(html, "utf-8")


def main(folder: Path, out: Path | None = None) -> int:
    notebooks = sorted(folder.glob("*.ipynb"))
    if not notebooks:
        sys.exit(f"{folder} has no notebooks.")
    if out and out.resolve() == folder.resolve():
        sys.exit("The tutorials are kept without outputs. Give another OUT.")
    with tempfile.TemporaryDirectory() as settings:
        # The user's own kernels and start-up files take no part.
        for name in ("IPYTHONDIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"):
            os.environ[name] = settings
        passed = [run(notebook, out) for notebook in notebooks]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
