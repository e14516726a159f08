"""What yields pictures."""
