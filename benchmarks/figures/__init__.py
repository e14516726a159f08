"""The figures of docs/paper.md and docs/error-rates.md.

camera.png is by Lav Varshney, who released it under CC0. It is the `camera` of scikit-image.
"""
