"""Database sources: a query's rows are fetched to disk, and then read as a file's would be.

Start at `pulls.py`. Only `connection.py` imports SQLAlchemy, and only it sees a password.
"""
