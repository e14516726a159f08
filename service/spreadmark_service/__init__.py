"""The HTTP service, background jobs and command line of Spreadmark."""
