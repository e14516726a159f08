"""The HTTP routes, a file for each group. Each one parses, runs an operation and replies."""
