"""The look of every figure, and compact PNG and PDF files that are the same at each drawing."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

# The width of a two-column journal page.
PAGE_WIDTH_IN = 7.2
INK = "#1c2128"
MUTED = "#6e7781"

# Okabe and Ito's palette. Shapes repeat the colours' message, for print in grey.
PHASE_COLOURS = {
    "A": "#D55E00",
    "B": "#0072B2",
    "C": "#009E73",
    "AB": "#CC79A7",
    "BC": "#56B4E9",
    "CA": "#E69F00",
}
PHASE_MARKERS = {"A": "o", "B": "s", "C": "^", "AB": "D", "BC": "v", "CA": "p"}

# Keywords for markers that may overhang the axes, without the layout making room for them.
UNCLIPPED: dict[str, Any] = {"clip_on": False, "in_layout": False}

_PALETTE_SIZE = 48
_SETTINGS: dict[str, Any] = {
    "font.size": 8,
    "text.color": INK,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "figure.labelsize": 8,
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "pdf.compression": 9,
}


@contextmanager
def figure_style() -> Iterator[None]:
    """Build and save figures inside this, so that the user's own matplotlibrc has no say."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # A label in a script that the font lacks is still spelt out in the tables.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def png_bytes(figure: Figure, dpi: int = 150) -> bytes:
    """The figure as a PNG with a small palette: about a quarter of the size of full colour."""
    raw = io.BytesIO()
    figure.savefig(raw, format="png", dpi=dpi, pil_kwargs={"compress_level": 0})
    image = _with_palette(Image.open(raw).convert("RGB"))
    packed = io.BytesIO()
    image.save(packed, format="png", optimize=True, dpi=(dpi, dpi))
    return packed.getvalue()


def _with_palette(image: Image.Image) -> Image.Image:
    """Keep the colours that matter most, exactly. Pillow's own methods lose pale bands."""
    codes = np.asarray(image, dtype=np.int32) @ np.array([1 << 16, 1 << 8, 1], dtype=np.int32)
    distinct, counts = np.unique(codes, return_counts=True)
    colours = np.column_stack([distinct >> 16, (distinct >> 8) & 255, distinct & 255])
    palette: list[int] = []
    nearest = np.zeros(len(colours), dtype=np.uint8)
    error = np.full(len(colours), 3 * 256**2)
    for index in range(min(_PALETTE_SIZE, len(colours))):
        chosen = colours[np.argmax(counts * error)]
        distance = ((colours - chosen) ** 2).sum(axis=1)
        nearest[distance < error] = index
        error = np.minimum(error, distance)
        palette += chosen.tolist()
    indexed = Image.fromarray(nearest[np.searchsorted(distinct, codes)])
    indexed.putpalette(palette)
    return indexed


def pdf_bytes(figure: Figure) -> bytes:
    """The figure as a vector PDF that holds no date."""
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None})
    return pdf.getvalue()
