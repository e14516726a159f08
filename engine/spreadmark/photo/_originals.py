"""What `photo` offers of the search for originals. Its lazy exports must come from within it."""

from spreadmark._archive.archive import Archive as Archive
from spreadmark._archive.given import Originals as Originals
from spreadmark._archive.given import find_original as find_original
