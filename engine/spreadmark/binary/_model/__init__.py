"""What the model is made of: planes, signals, message bits, priors, codes and their layout."""
