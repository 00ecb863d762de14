"""One data set, written in every layout. Each writer returns {file name: rows of cells}."""

from dataclasses import dataclass
from functools import partial

import pandas as pd


@dataclass
class Style:
    date: str = "%Y-%m-%d"
    clock: str = "%H:%M"

    def stamp(self, times):
        return times.dt.strftime(f"{self.date} {self.clock}")


def rows_of(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def stamped(sample, style):
    frame = sample.long()
    return frame.assign(timestamp=style.stamp(frame["timestamp"]))


def by_channel(sample, labels):
    frame = sample.long().rename(
        columns=dict(zip(("voltage_v", "p_kw", "q_kvar"), labels, strict=True))
    )
    return frame.melt(["timestamp", "meter_id"], var_name="UOM", value_name="Value")


def long(sample, style):
    return {"a.csv": rows_of(stamped(sample, style))}


def row_per_channel(sample, style, labels=("Vrms", "kW", "kVAr"), header="UOM"):
    frame = by_channel(sample, labels).rename(columns={"UOM": header})
    return {"a.csv": rows_of(frame.assign(timestamp=style.stamp(frame["timestamp"])))}


def tags(sample, style):
    frame = by_channel(sample, ("Voltage", "kW", "kvar"))
    frame["Tag"] = frame.pop("meter_id") + "." + frame.pop("UOM")
    return {"a.csv": rows_of(frame.assign(timestamp=style.stamp(frame["timestamp"])))}


def row_per_phase(sample, style):
    frame = stamped(sample, style)
    return {"a.csv": rows_of(frame.assign(Phase=["L1", "L2", "L3"] * (len(frame) // 3)))}


def three_columns(sample, style):
    frame = stamped(sample, style)
    voltage = frame.pop("voltage_v")
    for k in range(3):
        frame[f"U L{k + 1} (V)"] = voltage.where(frame.index % 3 == k, 0.0)
    return {"a.csv": rows_of(frame)}


def row_per_day(sample, style, numbered=False):
    frame = by_channel(sample, ("V", "kW", "kvar"))
    times = frame.pop("timestamp")
    frame = frame.assign(Date=times.dt.strftime(style.date), at=times - times.dt.normalize())
    wide = frame.pivot(index=["meter_id", "Date", "UOM"], columns="at", values="Value")
    wide.columns = [
        f"Interval {k + 1}" if numbered else (pd.Timestamp(0) + at).strftime(style.clock)
        for k, at in enumerate(wide.columns)
    ]
    return {"a.csv": rows_of(wide.reset_index())}


def row_per_meter(sample, style):
    frame = by_channel(sample, ("V", "kW", "kvar"))
    wide = frame.pivot(index=["meter_id", "UOM"], columns="timestamp", values="Value")
    wide.columns = style.stamp(wide.columns.to_series())
    return {"a.csv": rows_of(wide.reset_index())}


def column_per_channel(sample, style, two_rows=False):
    frame = by_channel(sample, ("Voltage", "kW", "kvar"))
    wide = frame.pivot(index="timestamp", columns=["meter_id", "UOM"], values="Value")
    ids, said = zip(*wide.columns, strict=True)
    header = [["timestamp", *map("_".join, wide.columns)]]
    if two_rows:
        header = [["", *ids], ["timestamp", *said]]
    stamps = style.stamp(wide.index.to_series())
    return {
        "a.csv": header + [[at, *row] for at, row in zip(stamps, wide.values.tolist(), strict=True)]
    }


def column_per_meter(sample, style):
    frame = by_channel(sample, ("V", "kW", "kvar"))
    wide = frame.pivot(index=["timestamp", "UOM"], columns="meter_id", values="Value").reset_index()
    return {"a.csv": rows_of(wide.assign(timestamp=style.stamp(wide["timestamp"])))}


def file_per_meter(sample, style):
    """Named by the id, and each with its columns in another order."""
    return {
        f"{meter}.csv": rows_of(own.drop(columns="meter_id").sample(frac=1, axis=1, random_state=k))
        for k, (meter, own) in enumerate(stamped(sample, style).groupby("meter_id"))
    }


def file_per_day(sample, style):
    frame, days = stamped(sample, style), sample.long()["timestamp"].dt.date
    return {f"{day}.csv": rows_of(own) for day, own in frame.groupby(days)}


def folder_per_meter(sample, style):
    frame, days = stamped(sample, style), sample.long()["timestamp"].dt.date
    return {
        f"{meter}/{day}.csv": rows_of(own.drop(columns="meter_id"))
        for (meter, day), own in frame.groupby(["meter_id", days])
    }


def file_per_quantity(sample, style):
    stamps = style.stamp(sample.times.to_series())
    return {
        f"{name}.csv": [
            ["Time", *sample.ids],
            *([at, *row] for at, row in zip(stamps, values.tolist(), strict=True)),
        ]
        for name, values in (("voltage", sample.voltage), ("kW", sample.p), ("kvar", sample.q))
    }


def _days(sample):
    frame = by_channel(sample, ("V", "KW", "KVAR"))
    return frame.groupby(["meter_id", "UOM", frame["timestamp"].dt.strftime("%Y%m%d")])


def _minutes(sample):
    return (sample.times[1] - sample.times[0]).seconds // 60


def cmep(sample, style):
    rows, interval = [], "0000{:02}{:02}".format(*divmod(_minutes(sample), 60))
    for (meter, unit, _), own in _days(sample):
        times = [own["timestamp"].iloc[0].strftime("%Y%m%d%H%M")] + [""] * (len(own) - 1)
        triples = [
            cell
            for pair in zip(times, own["Value"], strict=True)
            for cell in (pair[0], "R0", pair[1])
        ]
        head = ["MEPMD01", "19970819", "HES", "", "", "", "202402010000", meter, "OK", "E", unit]
        rows.append([*head, 1, interval, len(own), *triples])
    return {"a.dat": rows}


def nem12(sample, style):
    rows = [["100", "NEM12", "202402010000", "FROM", "TO"]]
    for (meter, unit, day), own in _days(sample):
        suffix = {"V": "V1", "KW": "E1", "KVAR": "Q1"}[unit]
        rows.append(
            ["200", f"N{meter}", "E1Q1V1", "1", suffix, "N1", meter, unit, _minutes(sample), ""]
        )
        rows.append(["300", day, *own["Value"], "A", "", "", "20240201000000", ""])
    return {"a.csv": [*rows, ["900"]]}


def without_times(sample, style):
    return {
        "a.csv": [list(sample.ids), [1, 2, 3] * (len(sample.ids) // 3), *sample.voltage.tolist()]
    }


OBIS = ("1-0:32.24.0*255", "1-0:1.4.0 (kW)", "1-0:3.4.0 (kvar)")
WRITERS = {
    **{
        writer.__name__: writer
        for writer in (
            *(long, row_per_channel, tags, row_per_phase, three_columns, row_per_day),
            *(row_per_meter, column_per_channel, file_per_meter, file_per_day, folder_per_meter),
            *(column_per_meter, file_per_quantity, cmep, nem12, without_times),
        )
    },
    "obis": partial(row_per_channel, labels=OBIS, header="type"),
    "numbered_intervals": partial(row_per_day, numbered=True),
    "two_header_rows": partial(column_per_channel, two_rows=True),
}


def as_text(rows, delimiter=",", decimal="."):
    def text(cell):
        cell = str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)
        return f'"{cell}"' if delimiter in cell else cell

    return "".join(delimiter.join(map(text, row)) + "\n" for row in rows)


def save(files, folder, delimiter=",", decimal=".", encoding="utf-8", line_end="\n"):
    """The path to give: the one file, or the folder."""
    for name, rows in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(as_text(rows, delimiter, decimal).replace("\n", line_end).encode(encoding))
    return folder if len(files) > 1 else path
