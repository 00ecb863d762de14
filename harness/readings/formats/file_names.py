"""What the names of files and sheets tell: a meter's id, or the quantity that they hold."""

import re
from collections.abc import Sequence

from harness.readings.opening.quantities import measure_of, split_name
from harness.readings.opening.table import Sheet

_SEPARATORS = " _-."
_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:[0-2]\d|3[01])"
_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}([-_.]?){_MONTH}\1{_DAY}(?:[T_ ]?\d{{4}}(?:\d\d)?)?"
    rf"|{_YEAR}[-_.]{_MONTH}|\d\d[-_.]\d\d[-_.]{_YEAR})(?!\d)"
)


def _undated(text: str) -> str:
    return _DATE.sub("", text).strip(_SEPARATORS)


def _split(text: str) -> tuple[str, str]:
    """The rest of a name, and the measurement in it."""
    text = _undated(text)
    measure = measure_of(text)
    if measure and not measure.guessed and not re.search(r"(?<![Ll])\d", text):
        return "", text
    return split_name(text)


def subjects_of(sheets: Sequence[Sheet]) -> list[str]:
    """The measurement in each name, if the names tell voltages from something else."""
    subjects = [_split(sheet.parts[-1])[1] for sheet in sheets]
    kinds = {(m.quantity, m.phase) for m in map(measure_of, set(subjects)) if m}
    telling = len(kinds) > 1 and any(quantity == "v" for quantity, _ in kinds)
    return subjects if telling else [""] * len(sheets)


def ids_of(sheets: Sequence[Sheet]) -> list[str]:
    """Each file's meter: its name, or else its folder's, without dates and quantities."""
    names = [sheet.parts[-1] for sheet in sheets]
    if len(names) == 1:
        return names
    bare = [
        _split(name)[0] if subject else _undated(name)
        for name, subject in zip(names, subjects_of(sheets), strict=True)
    ]
    if not any(bare) and len({sheet.parts[:-1] for sheet in sheets}) == 1 and names[0].isdigit():
        return names  # serial numbers can look like dates
    if any(bare):
        bare = [
            own or (name if name.isdigit() else "") for own, name in zip(bare, names, strict=True)
        ]
    folders = [sheet.parts[-2] for sheet in sheets]
    # The same names in several folders are parts of each folder's meter, unless those are days.
    by_folder = len(set(folders)) > 1 and all(map(_undated, folders))
    if by_folder and len(set(bare)) < len(set(zip(folders, bare, strict=True))):
        alone = len(set(folders)) == len(set(zip(folders, bare, strict=True)))
        return [
            folder if alone or not own else f"{folder}/{own}"
            for folder, own in zip(folders, bare, strict=True)
        ]
    return [own or folder for own, folder in zip(bare, folders, strict=True)]
