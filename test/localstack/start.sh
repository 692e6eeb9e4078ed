#!/usr/bin/env bash
# Starts LocalStack in Docker, bootstraps it and deploys this repository's app.
set -euo pipefail
cd "$(dirname "$0")/../.."

if ! docker compose version >/dev/null 2>&1; then
  echo 'LocalStack needs Docker with its compose plugin. Without Docker, try "npm run test:ministack".' >&2
  exit 1
fi

docker compose --file test/localstack/compose.yaml up --detach --wait
LOCALSTACK_ENDPOINT="http://127.0.0.1:${LOCALSTACK_PORT:-4566}" node --import tsx test/localstack/deploy-example.ts
echo 'Stop it with: docker compose --file test/localstack/compose.yaml down'
