"""Others' forecasts beside ours. Each entry is read as ``forecast(model, region, init, lead)``, as it was given."""
