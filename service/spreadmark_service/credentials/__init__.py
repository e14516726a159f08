"""The operator's two files: named keys, and tokens with their rights."""
