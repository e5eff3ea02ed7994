"""Where the fields come from: providers, local files and the sample."""
