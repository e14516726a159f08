"""The kinds of metadata that many formats share: EXIF, XMP, IPTC and Photoshop's resources."""
