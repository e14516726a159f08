"""The one reader of lists of recipients, as people save them from a spreadsheet or an editor.

A wrong reading would mark copies for people who do not exist, or trace without one who does. So
what could be read in two ways is refused with the way out, and every line left out is reported.
"""
