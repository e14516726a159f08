# `docker compose up` serves on http://127.0.0.1:8000. Add `--scale worker=4` for more workers.
# Settings come from the shell or from a .env file, and an empty one keeps its default.
# docker-compose.secrets.yml adds named keys, and tokens with rights.
# docker-compose.s3.yml adds an S3 server, for the stored files.

x-spreadmark: &spreadmark
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on:
    database:
      condition: service_healthy
    settings:
      condition: service_completed_successfully
  # To search an archive of originals, mount it here and set SPREADMARK_ORIGINALS=/originals.
  # volumes: ["./originals:/originals:ro"]
  environment:
    SPREADMARK_DATABASE_URL: postgresql://spreadmark@database:5432/spreadmark
    # Apart from the URL, where a password would have to be escaped.
    PGPASSWORD: ${POSTGRES_PASSWORD:-spreadmark}
    # The proxies whose X-Forwarded-For tells the public check's callers apart. A proxy on the host
    # arrives from the network's gateway.
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1,gateway}
    SPREADMARK_STORAGE_URL: ${SPREADMARK_STORAGE_URL:-}
    AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:-}
    AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:-}
    AWS_SESSION_TOKEN: ${AWS_SESSION_TOKEN:-}
    AWS_REGION: ${AWS_REGION:-}
    AWS_ENDPOINT_URL: ${AWS_ENDPOINT_URL:-}
    AWS_METADATA_ENDPOINT: ${AWS_METADATA_ENDPOINT:-}
    SPREADMARK_API_TOKEN: ${SPREADMARK_API_TOKEN:-}
    SPREADMARK_TOKENS_FILE: ${SPREADMARK_TOKENS_FILE:-}
    SPREADMARK_KEY: ${SPREADMARK_KEY:-}
    SPREADMARK_KEYS_FILE: ${SPREADMARK_KEYS_FILE:-}
    SPREADMARK_PUBLIC_CHECK: ${SPREADMARK_PUBLIC_CHECK:-}
    SPREADMARK_ORIGINALS: ${SPREADMARK_ORIGINALS:-}
    SPREADMARK_LOG_LEVEL: ${SPREADMARK_LOG_LEVEL:-}
    SPREADMARK_THREADS: ${SPREADMARK_THREADS:-}
    SPREADMARK_ROOT_PATH: ${SPREADMARK_ROOT_PATH:-}
    SPREADMARK_ALLOWED_ORIGINS: ${SPREADMARK_ALLOWED_ORIGINS:-}
    SPREADMARK_ALLOWED_HOSTS: ${SPREADMARK_ALLOWED_HOSTS:-}
    # The port is published on loopback alone. Set a token before you change that.
    SPREADMARK_ALLOW_ANONYMOUS: ${SPREADMARK_ALLOW_ANONYMOUS:-true}
    SPREADMARK_MAX_REQUEST_BYTES: ${SPREADMARK_MAX_REQUEST_BYTES:-}
    SPREADMARK_MAX_PIXELS: ${SPREADMARK_MAX_PIXELS:-}
    SPREADMARK_MAX_CONCURRENT_REQUESTS: ${SPREADMARK_MAX_CONCURRENT_REQUESTS:-}
    SPREADMARK_MAX_WAITING_REQUESTS: ${SPREADMARK_MAX_WAITING_REQUESTS:-}
    SPREADMARK_MAX_DIRECT_SECONDS: ${SPREADMARK_MAX_DIRECT_SECONDS:-}
    SPREADMARK_MAX_SIMULATION_SECONDS: ${SPREADMARK_MAX_SIMULATION_SECONDS:-}
    SPREADMARK_MAX_QUEUED_JOBS: ${SPREADMARK_MAX_QUEUED_JOBS:-}
    SPREADMARK_MAX_STORED_BYTES: ${SPREADMARK_MAX_STORED_BYTES:-}
    SPREADMARK_MAX_PREPARED_BYTES: ${SPREADMARK_MAX_PREPARED_BYTES:-}
    SPREADMARK_MAX_RESEARCH_MEMORY: ${SPREADMARK_MAX_RESEARCH_MEMORY:-}
    SPREADMARK_MAX_CHECK_BYTES: ${SPREADMARK_MAX_CHECK_BYTES:-}
    SPREADMARK_MAX_CHECK_PIXELS: ${SPREADMARK_MAX_CHECK_PIXELS:-}
    SPREADMARK_MAX_CHECKS_PER_MINUTE: ${SPREADMARK_MAX_CHECKS_PER_MINUTE:-}
    SPREADMARK_UPLOAD_TIMEOUT_SECONDS: ${SPREADMARK_UPLOAD_TIMEOUT_SECONDS:-}
    SPREADMARK_JOB_TIMEOUT_SECONDS: ${SPREADMARK_JOB_TIMEOUT_SECONDS:-}
    SPREADMARK_JOB_RETENTION_SECONDS: ${SPREADMARK_JOB_RETENTION_SECONDS:-}
    SPREADMARK_WORKER_TIMEOUT_SECONDS: ${SPREADMARK_WORKER_TIMEOUT_SECONDS:-}
    SPREADMARK_SHUTDOWN_SECONDS: ${SPREADMARK_SHUTDOWN_SECONDS:-}

services:
  api:
    <<: *spreadmark
    command: ["serve", "--no-worker", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *spreadmark
    command: ["worker"]
    # A worker has no port to ask. The API's /readyz and /metrics show that it is alive.
    healthcheck:
      disable: true

  # Stops the start if a name in .env is misspelt, since the others would never see it.
  # It mounts the folder because the file may be absent, and is root because it may be private.
  settings:
    build: .
    entrypoint: ["python", "-m", "spreadmark_service.variables", "/project/.env"]
    volumes: [".:/project:ro"]
    user: root
    security_opt: ["label=disable"]
    network_mode: none
    healthcheck:
      disable: true

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: spreadmark
      POSTGRES_DB: spreadmark
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-spreadmark}
    volumes:
      - jobs:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image's first, temporary server listens on a socket only.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "spreadmark"]
      interval: 2s
      timeout: 5s
      retries: 30

volumes:
  jobs:
