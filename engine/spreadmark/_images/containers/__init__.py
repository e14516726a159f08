"""How files are built from segments, chunks, directories and boxes, whatever those mean."""
