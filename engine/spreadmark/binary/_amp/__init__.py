"""Decoding by approximate message passing (AMP), which learns the noise and the prior."""
