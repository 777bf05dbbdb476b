"""Settings as plain values. `storage.settings_file` reads them from dva.toml."""

from dva_pipeline.domain.settings.schema import Settings

__all__ = ["Settings"]
