"""Find which of many originals a copy shows: sketches propose a few, and their files decide."""
