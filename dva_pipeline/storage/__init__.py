"""The workspace on disk or on S3: the warehouse, its Parquet copy, and the published plans.

Start at `workspace.py`. Only ingest opens the warehouse, and everything else reads the copy.
"""
