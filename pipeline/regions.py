"""What readers call the default regions."""

# NOAA CPC's two indices of El Niño. Each is shown beside the other.
RONI = "nino34_relative"
NINO34 = "nino34"
_REGIONS = {
    "nino12": "Niño 1+2",
    "nino3": "Niño 3",
    "nino34": "Niño 3.4",
    "nino4": "Niño 4",
    "nino34_relative": "RONI",
}


def region_name(region: str) -> str:
    """Return the usual name of a default region, such as Niño 3.4. A user's own region keeps its key."""
    return _REGIONS.get(region, region)


def defines_enso(region: str) -> bool:
    """Tell whether a region's phases are El Niño and La Niña. Elsewhere they are only warm and cold."""
    return region in (RONI, NINO34)
