"""Formats that we do not read, each with its name and the way to convert it."""

import re

from harness.readings.opening.files import NoReadings

_WANTED = "a CSV file with the columns timestamp, meter_id and voltage_v"
_UNPACK = "Unpack it, and give the folder"
_FROM_SYSTEM = f"From the system that wrote it, export {_WANTED}"
_FORMATS = (
    (rb"%PDF", "a PDF document", _FROM_SYSTEM),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", "Unpack it with zstd -d"),
    (rb"SQLite format 3", "an SQLite database", f"Export {_WANTED} (sqlite3 -header -csv)"),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _FROM_SYSTEM),
    (rb"MATLAB \d", "a MATLAB file", f"With writetable, save {_WANTED}"),
    (rb"\x89HDF", "an HDF5 file", f"Load it with pandas.read_hdf or h5py, and save {_WANTED}"),
    (rb"ARROW1|FEA1", "a Feather file", "Load it with pandas.read_feather, and save it as Parquet"),
    (rb"\x80[\x02-\x05]", "a Python pickle", f"If you trust it, load it and save {_WANTED}"),
    (
        rb"\x93NUMPY",
        "a NumPy array, which has neither ids nor times",
        "Save it as CSV with a column per meter, headed by its id, "
        "and give --start and --interval-minutes",
    ),
    (rb"UN[AB][:+]", "an EDIFACT message, such as MSCONS", _FROM_SYSTEM),
    (rb"ISA[*|~]\d\d", "an X12 EDI message, such as an 867", _FROM_SYSTEM),
    (rb"100\WNEM13", "a NEM13 file, which holds neither intervals nor voltages", _FROM_SYSTEM),
    (
        rb'\s*(\{\s*"|\[\s*[\[{])',
        "JSON",
        f"Flatten it with pandas.json_normalize, and save {_WANTED}",
    ),
    (
        rb"(?i)\s*<(!doctype html|html|table)|.*urn:schemas-microsoft-com:office:spreadsheet",
        "a web page or an XML spreadsheet",
        "Open it in a spreadsheet program, and save it as xlsx or CSV",
    ),
    (
        rb"\s*<(\?xml|\w+[^>]* xmlns)",
        "XML, but not Green Button",
        f"Flatten it with pandas.read_xml, and save {_WANTED}",
    ),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not the data",
        "Fetch the data with git lfs pull",
    ),
)


def refuse_by_name(data: bytes, name: str) -> None:
    """Raise if the first bytes are those of a format that we know and do not read."""
    for mark, what, way in _FORMATS:
        if re.match(mark, data[:1024], re.DOTALL):
            raise NoReadings(f"{name}: is {what}. This format is not read. {way}.")
