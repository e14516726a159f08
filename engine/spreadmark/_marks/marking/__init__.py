"""Put the mark in: how much each part of a picture hides, the blend, and the strength."""
