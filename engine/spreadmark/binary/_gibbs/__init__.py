"""Decoding by a Markov chain: the Gibbs sampler, and annealing."""
