"""The one error that the library raises on purpose."""


class ForecastError(ValueError):
    """The loads or the arguments cannot give a forecast. The message names the cause."""
