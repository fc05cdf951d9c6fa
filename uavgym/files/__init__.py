"""The files that users bring: positions as CSV, instances and plans as JSON, configs as TOML, and maps."""
