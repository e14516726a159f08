"""Find the mark with nothing but the key: views, the spectrum, the lattice and the frame."""
