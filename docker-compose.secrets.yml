# Named keys and tokens with rights, from keys.toml and tokens.toml beside this file:
#   docker compose -f docker-compose.yml -f docker-compose.secrets.yml up
# A secret keeps its file's owner and mode, and the containers run as user 10001. So on Linux:
#   sudo chgrp 10001 keys.toml tokens.toml && chmod 640 keys.toml tokens.toml

services:
  api:
    secrets: [keys, tokens]
    environment:
      SPREADMARK_KEYS_FILE: /run/secrets/keys
      SPREADMARK_TOKENS_FILE: /run/secrets/tokens

  worker:
    secrets: [keys]
    environment:
      SPREADMARK_KEYS_FILE: /run/secrets/keys
      SPREADMARK_TOKENS_FILE: ""

secrets:
  keys:
    file: ./keys.toml
  tokens:
    file: ./tokens.toml
