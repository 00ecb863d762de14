"""Self-contained HTML pages: no script, no outside request, and all text escaped."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from harness._version import __version__


def write_page(template: str, path: Path, **context: Any) -> Path:
    """Render one of `templates/` to `path`.

    A template extends `base.html`, which needs `title`, and may use the macros of `parts.html`.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("harness.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["png_uri"] = _png_uri
    page = environment.get_template(template).render(version=__version__, **context)
    path.write_text(page, encoding="utf-8", newline="\n")
    return path


def _png_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode("ascii")
