"""Tables whose cells have types of their own: Parquet files and DataFrames."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from harness.errors import InputError
from harness.readings.opening.table import Table, check_size, column_of


def from_parquet(data: bytes, name: str) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check_size(name, file.metadata.num_rows, file.metadata.num_columns)
        stored = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: is damaged Parquet ({error}). Export it again.") from None
    header = [re.sub(r"__index_level_\d+__", "", text) for text in stored.column_names]
    return Table(name, header, stored.columns, np.arange(stored.num_rows) + 1)


def from_frame(frame: pd.DataFrame, name: str) -> Table:
    check_size(name, *frame.shape)
    if frame.columns.nlevels > 1:
        raise InputError(f"{name}: has several levels of column names. Give it one.")
    series = [(str(label), values) for label, values in frame.items()]
    for level, label in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if label not in frame.columns and (label or not pd.api.types.is_numeric_dtype(index)):
            series.insert(0, (str(label or ""), index.to_series()))
    columns = [_from_series(values) for _, values in series]
    return Table(name, [label for label, _ in series], columns, np.arange(len(frame)) + 1)


def _from_series(values: pd.Series) -> pa.ChunkedArray:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    # Arrow would give all the times in a column of objects the zone of the first.
    if values.dtype != object or pd.api.types.infer_dtype(values) in ("string", "bytes"):
        try:
            array = pa.array(values, from_pandas=True)
            return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
        except (pa.ArrowException, TypeError):
            pass
    return column_of(values.astype(object).where(values.notna(), None).tolist())
