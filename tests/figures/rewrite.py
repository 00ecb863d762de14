"""Write the figures of results/ into the README and the docs: python -m tests.figures.rewrite

A page holds a figure or a table as <!--name-->text<!--/-->, which Markdown shows as the text alone.
The functions of paper.py and field.py yield each name with its text.
"""

import re

from tests.figures import field, paper
from tests.figures.stored import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FIGURE = re.compile(r"<!--([\w.]+)-->(.*?)<!--/-->", re.DOTALL)


def stored_figures():
    return {name: text for source in (*paper.SOURCES, *field.SOURCES) for name, text in source()}


def with_figures(text, figures):
    """The text of a page, with each of those figures that it holds brought up to date."""
    return FIGURE.sub(lambda old: f"<!--{old[1]}-->{figures.get(old[1], old[2])}<!--/-->", text)


def main():
    figures, real = stored_figures(), ROOT.parent / "shared/real/keele"
    if real.is_dir():
        figures |= dict(field.real_readings(real))
    else:
        print(f"The figures of the real readings stay as they are, since {real} is absent.")
    for page in PAGES:
        old = page.read_text("utf-8")
        if (new := with_figures(old, figures)) != old:
            page.write_text(new, "utf-8", newline="\n")
            print(f"Rewrote {page.relative_to(ROOT)}. Check that its words still fit its figures.")


if __name__ == "__main__":
    main()
