"""Any field or series file in; CF NetCDF out."""
