"""A trace as people read it: its verdict in words, and a report to hand on."""
