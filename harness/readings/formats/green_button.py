"""Green Button (NAESB ESPI) XML as a table with a row per reading."""

import io
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from harness.errors import InputError
from harness.readings.opening.quantities import cim_words
from harness.readings.opening.table import Table

_CODES = ("uom", "phase", "flowDirection", "dataQualifier")


@dataclass
class _Feed:
    """The entries that matter, by their addresses."""

    types: dict[str, tuple[str, float]] = field(default_factory=dict)  # label and multiplier
    related: dict[str, list[str]] = field(default_factory=dict)  # of each MeterReading
    # The address, the last reading type before it, and the (R, 2) seconds and values.
    blocks: list[tuple[str, str, np.ndarray]] = field(default_factory=list)


def read_green_button(data: bytes, name: str) -> Table | None:
    """None if the UTF-8 text is something else. Ids are those of the usage points."""
    if not data.lstrip().startswith(b"<") or b"naesb.org/espi" not in data[:65_536]:
        return None
    try:
        if b"<!DOCTYPE" in data:
            raise ValueError("it declares a document type")
        feed = _parse(data)
    except (ElementTree.ParseError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name}: is damaged Green Button XML ({error}). Download it again."
        ) from None
    if not feed.blocks or not feed.types:
        raise InputError(f"{name}: is Green Button XML without interval data. Download that.")
    points, labels, values = [], [], []
    for address, last_type, readings in feed.blocks:
        linked = feed.related.get(address.split("/IntervalBlock")[0], [])
        own = [link for link in (*linked, last_type, *feed.types) if link in feed.types]
        label, multiplier = feed.types[own[0]]
        point = re.search(r"UsagePoint/([^/]+)", address)
        points.append(point[1] if point else "")
        labels.append(label)
        values.append(readings[:, 1] * multiplier)
    block = np.repeat(np.arange(len(values)), [len(own) for own in values])
    seconds = np.concatenate([readings[:, 0] for _, _, readings in feed.blocks]).astype(np.int64)
    columns = {
        "timestamp": pa.chunked_array([seconds], pa.timestamp("s", "UTC")),
        "unit": pa.chunked_array([labels]).take(block),
        "value": pa.chunked_array([np.concatenate(values)]),
    }
    # A download of one usage point often calls it 1, so there the file's name is the better id.
    if len(set(points)) > 1 or len(points[0]) > 2:
        columns["meter_id"] = pa.chunked_array([points]).take(block)
    return Table(name, list(columns), list(columns.values()), np.arange(len(block)) + 1)


def _parse(data: bytes) -> _Feed:
    feed, last_type = _Feed(), ""
    parser = ElementTree.XMLParser(encoding="utf-8")  # whatever the text declares, it is by now
    for _, entry in ElementTree.iterparse(io.BytesIO(data.lstrip()), ["end"], parser):
        if entry.tag.rpartition("}")[2] != "entry":
            continue
        links = [(link.get("rel"), link.get("href", "")) for link in entry.iterfind("{*}link")]
        address = dict(links).get("self") or dict(links).get("up", "")
        if (kind := entry.find(".//{*}ReadingType")) is not None:
            codes = [int(kind.findtext("{*}" + tag) or 0) for tag in _CODES]
            last_type = address or str(len(feed.types))
            power = int(kind.findtext("{*}powerOfTenMultiplier") or 0)
            feed.types[last_type] = (cim_words(*codes), 10.0**power)
        elif entry.find(".//{*}MeterReading") is not None:
            feed.related[address] = [href for relation, href in links if relation == "related"]
        elif readings := [
            (int(one.findtext(".//{*}start", "")), float(one.findtext("{*}value") or "nan"))
            for one in entry.iterfind(".//{*}IntervalReading")
        ]:
            feed.blocks.append((address, last_type, np.array(readings)))
        entry.clear()
    return feed
