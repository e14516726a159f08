"""What only the binary model has: planes, signals, the priors' names and the codes as columns."""
