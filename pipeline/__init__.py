"""El Niño forecasts from public monthly fields."""

__version__ = "0.1.0"
