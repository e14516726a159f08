"""What the binary and natural models share: bits, spreading codes, and their vector arithmetic."""
