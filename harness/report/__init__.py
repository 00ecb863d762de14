"""Tables, figures and HTML pages, made from saved results only."""
