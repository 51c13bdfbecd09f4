"""The rows of the component tables, after `extends`, `set` and `--set`."""
