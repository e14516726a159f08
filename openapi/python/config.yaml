# Settings for openapi-python-client.
project_name_override: spreadmark-client
package_name_override: spreadmark_client
literal_enums: true
# It reads only a few media types, so it is told that these are bytes, JSON or text.
content_type_overrides:
  application/problem+json: application/json
  image/avif: application/octet-stream
  image/bmp: application/octet-stream
  image/heic: application/octet-stream
  image/jpeg: application/octet-stream
  image/png: application/octet-stream
  image/svg+xml: application/octet-stream
  image/tiff: application/octet-stream
  image/webp: application/octet-stream
