"""From YAML files and overrides to a checked study."""
