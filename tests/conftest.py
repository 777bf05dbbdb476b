"""The order of the tests."""


def pytest_collection_modifyitems(items):
    """Those that start servers and whole commands go first, so that no worker ends alone."""
    items.sort(key=lambda item: item.path.parent.name not in ("ops", "tests"))
