"""The one error that the library raises on purpose."""


class ForecastError(ValueError):
    """The loads or the arguments cannot give a forecast. The message names the cause."""


def require_count(**arguments: float) -> None:
    """Refuse any argument that is not a whole number from 1 up."""
    for name, value in arguments.items():
        if value < 1 or value % 1:
            raise ForecastError(f"{name} is {value}. It must be a whole number, 1 or more.")
