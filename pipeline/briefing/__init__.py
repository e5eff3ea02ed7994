"""What reads the outlook, and changes no forecast: possible paths, events, and the comparison with NOAA CPC."""
