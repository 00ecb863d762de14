"""From every layout and any number of files to one long form. Nothing later knows of layouts."""
