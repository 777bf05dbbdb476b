"""Settings as plain values. `storage.settings_file` reads them from dva.toml."""

from dva_pipeline.settings.schema import Settings

__all__ = ["Settings"]
