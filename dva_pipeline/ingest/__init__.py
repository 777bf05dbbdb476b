"""Files and queries to clean records.

`job.py` has the steps in order, and `undo.py` takes a file back.
"""

from dva_pipeline.ingest.job import ingest_files
from dva_pipeline.ingest.new_workspace import init_workspace
from dva_pipeline.ingest.summary import IngestSummary, RefusedFiles, SourcesUnavailable
from dva_pipeline.ingest.undo import withdraw_files

__all__ = [
    "IngestSummary",
    "RefusedFiles",
    "SourcesUnavailable",
    "ingest_files",
    "init_workspace",
    "withdraw_files",
]
