"""Write a table as CSV, Markdown and LaTeX, with all text escaped."""

import re
from pathlib import Path

import pandas as pd

from harness.report.common.safe_csv import write_csv
from harness.report.studies.content import Table

_ROWS_ON_A_PAGE = 45
_CHARACTERS_IN_A_LINE = 115
_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        # Directly after the end of a row, these would be read as its options.
        **{character: "{" + character + "}" for character in "[*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "−": "$-$",
        "≥": r"$\geq$",
        "σ": r"$\sigma$",
        "–": "--",
        "“": "``",
        "”": "''",
    }
)


def write_table(table: Table, folder: Path) -> None:
    write_csv(pd.DataFrame(table.records), folder / f"{table.name}.csv", float_format=_csv_number)
    for suffix, text in ((".md", markdown(table)), (".tex", latex(table))):
        (folder / f"{table.name}{suffix}").write_text(text, encoding="utf-8", newline="\n")


def markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(_markdown_text(cell) for cell in cells) + " |"

    rules = ["---" if i < table.label_columns else "---:" for i in range(len(table.header))]
    lines = [line(table.header), line(rules), *map(line, table.rows)]
    title, note = _markdown_text(table.title), _markdown_text(table.note)
    return "\n".join([f"**{title}**", "", *lines, "", note, ""])


def latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(_latex_text(cell) for cell in cells) + r" \\"

    columns = "l" * table.label_columns + "r" * (len(table.header) - table.label_columns)
    caption = (
        rf"\caption{{{_latex_text(f'{table.title}. {table.note}')}}}\label{{tab:{table.name}}}"
    )
    head = [r"\toprule", line(table.header), r"\midrule"]
    body = [*map(line, table.rows), r"\bottomrule"]
    if len(table.rows) > _ROWS_ON_A_PAGE:
        # A table that breaks across pages cannot be scaled to fit.
        width = sum(max(map(len, cells)) for cells in zip(table.header, *table.rows, strict=True))
        size = r"\tiny" if width > _CHARACTERS_IN_A_LINE else r"\scriptsize"
        lines = [
            r"% Needs \usepackage{booktabs,longtable}",
            rf"{{{size}\setlength{{\tabcolsep}}{{3pt}}\begin{{longtable}}{{{columns}}}",
            *(caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead", *body),
            r"\end{longtable}}",
        ]
    else:
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table*}\centering\small",
            caption,
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *(rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\end{tabular}}"),
            r"\end{table*}",
        ]
    return "\n".join([*lines, ""])


def _csv_number(value: float) -> str:
    """Six digits, or all of them where six would round up to 1."""
    text = f"{value:.6g}"
    return repr(float(value)) if text == "1" and value != 1 else text


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).strip()


def _markdown_text(text: str) -> str:
    # An underscore inside a word is no markup, and names read better without the backslash.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(text))


def _latex_text(text: str) -> str:
    return _one_line(text).translate(_LATEX)
