# What `make demo` lays over the sample: one real series, to show what the outlook means for a region.
impacts:
  murray_darling:
    path: work/murray_darling.csv  # written by scripts/demo_series.py
    label: Murray-Darling temperature
    quantity: temperature
    units: °C from 1961-90
