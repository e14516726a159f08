"""What `photo` offers of a trace in words. Its lazy exports must come from within it."""

from spreadmark._report.verdict import verdict_of as verdict_of
