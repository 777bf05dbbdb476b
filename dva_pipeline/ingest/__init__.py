"""Files to clean records. `job.py` has the steps in order."""

from dva_pipeline.ingest.job import ingest_files
from dva_pipeline.ingest.new_workspace import init_workspace
from dva_pipeline.ingest.summary import IngestSummary, RefusedFiles

__all__ = ["IngestSummary", "RefusedFiles", "ingest_files", "init_workspace"]
