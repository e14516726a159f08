"""What `photo` offers of the reader of lists. Its lazy exports must come from within it."""

from spreadmark._lists.reading import RecipientList as RecipientList
from spreadmark._lists.reading import read_recipients as read_recipients
from spreadmark._lists.table import SeveralColumnsError as SeveralColumnsError
