"""Tables, figures and HTML pages, made from saved results only."""

from pathlib import Path

__all__ = ["write_report"]


def write_report(folder: Path) -> Path:
    """Draw `tables/`, `figures/` and `report.html` in a result folder, and return the page's path.

    Raises InputError if the folder is damaged, or in a newer format than this version reads.
    """
    from harness.report.studies.study import draw_study  # matplotlib is slow to import

    return draw_study(Path(folder))
