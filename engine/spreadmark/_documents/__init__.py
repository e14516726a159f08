"""Documents as holders of pictures: PDF, and the formats that are a ZIP inside.

Nothing here knows of marks. A document lists its pictures, and writes itself with others in their
place. Nothing in one is ever run or fetched.
"""
