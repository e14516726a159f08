# Assets and jobs' files in SeaweedFS, an S3 server, and not in the database:
#   docker compose -f docker-compose.yml -f docker-compose.s3.yml up
# For a bucket that you already have, leave this out and set SPREADMARK_STORAGE_URL and AWS_*.

x-stored: &stored
  depends_on:
    files:
      condition: service_started
  environment:
    SPREADMARK_STORAGE_URL: s3://spreadmark/files
    AWS_ENDPOINT_URL: http://files:8333
    AWS_ACCESS_KEY_ID: spreadmark
    AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:-spreadmark}
    AWS_SESSION_TOKEN: ""

services:
  api: *stored
  worker: *stored

  # Only the S3 server listens beyond its container, since the other parts ask for no password.
  # The first write makes the bucket.
  files:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.peers=none
      # The image turns this on, and the first file would then take 7 GB of disk.
      - -master.volumePreallocate=false
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
    environment:
      AWS_ACCESS_KEY_ID: spreadmark
      AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:-spreadmark}
    volumes:
      - files:/data

volumes:
  files:
