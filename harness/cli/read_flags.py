"""The flags that say how to read an ambiguous file."""

# The fields of ReadOptions, each with the name of its value.
READ_FLAGS = {
    "layout": "long|wide",
    "date_order": "dmy|mdy|ymd",
    "decimal": "MARK",
    "encoding": "NAME",
    "timezone": "ZONE",
    "sheet": "NAME",
    "power_unit": "UNIT",
    "energy": "interval|cumulative",
    "stamp": "start|end|instant",
    "interval_minutes": "N",
    "start": "TIME",
    "end": "TIME",
    "source_date_order": "dmy|mdy|ymd",
    "source_timezone": "ZONE",
    "source_sheet": "NAME",
    "meters_sheet": "NAME",
    "verified_sheet": "NAME",
}
