"""The least that any method must do: read the export, and pass over its numbers once.

A script, so that it pays for nothing of phaseid's.
"""

import sys

import pyarrow as pa
import pyarrow.compute as pc


def main(path: str) -> None:
    if path.endswith(".parquet"):
        from pyarrow import parquet

        table = parquet.ParquetFile(path).read()
    else:
        from pyarrow import csv

        table = csv.read_csv(path)
    numbers = (
        x for x in table.columns if pa.types.is_floating(x.type) or pa.types.is_integer(x.type)
    )
    print([pc.mean(column).as_py() for column in numbers])


if __name__ == "__main__":
    main(sys.argv[1])
