"""What the Snakefile imports. Nothing here reads the network, and only `asking` reads the clock."""
