"""From a path or a DataFrame to a table: packing, encodings, separators and the header."""
