#!/usr/bin/env bash
# The cluster of compose.yaml, on one machine and without Docker: PostgreSQL, Redis, Airflow with the
# CeleryExecutor, an ingest worker, and planning workers that have nothing but dva.toml.
#
#   DVA_WORKSPACE  the workspace. Its storage.url must be s3://... or an absolute folder.
#   AIRFLOW_HOME   the databases, logs, secrets and workers' folders (default: .airflow/cluster/)
#   WORKERS        how many planning workers (default: 2)
#   AIRFLOW_PORT, POSTGRES_PORT, REDIS_PORT   defaults: 8080, 55432, 56379
set -euo pipefail
source "$(dirname "$0")/common.sh"
AIRFLOW_HOME=${AIRFLOW_HOME:-$ROOT/.airflow/cluster}
POSTGRES_PORT=${POSTGRES_PORT:-55432}
REDIS_PORT=${REDIS_PORT:-56379}
# Debian keeps PostgreSQL's server programs off the PATH.
for folder in /usr/lib/postgresql/*/bin; do PATH=$folder:$PATH; done

need_shared_storage() {
    python - <<'PYTHON' || fail "Workers share no disk. Set storage.url in $DVA_WORKSPACE/dva.toml to s3://... or an absolute folder, and run \`dva ingest\`."
import os, sys, tomllib
with open(os.environ["DVA_WORKSPACE"] + "/dva.toml", encoding="utf-8-sig") as file:
    url = tomllib.loads(file.read()).get("storage", {}).get("url", "")
sys.exit(not url.startswith(("s3://", "file://", "/")))
PYTHON
}

start_postgres() {
    local data=$AIRFLOW_HOME/postgres owner=(env -C /)
    mkdir -p "$data"
    if ((EUID == 0)); then # PostgreSQL refuses to run as root
        chown postgres: "$data"
        owner+=(setpriv --reuid postgres --regid postgres --init-groups)
        "${owner[@]}" test -w "$data" ||
            fail "The postgres user cannot reach $data. Set AIRFLOW_HOME to a folder that it can."
    fi
    if [[ ! -f $data/PG_VERSION ]]; then
        local password=$data.password
        (umask 077 && secret postgres >"$password")
        ((EUID != 0)) || chown postgres: "$password"
        "${owner[@]}" initdb --pgdata "$data" --username airflow --pwfile "$password" \
            --auth scram-sha-256 --encoding UTF8 --locale C >/dev/null
        rm "$password"
    fi
    start postgres "${owner[@]}" postgres -D "$data" -h 127.0.0.1 -p "$POSTGRES_PORT" -k ""
    wait_for postgres pg_isready -h 127.0.0.1 -p "$POSTGRES_PORT"
}

start_redis() {
    local config=$AIRFLOW_HOME/secrets/redis.conf
    (umask 077 && echo "requirepass $(secret redis)" >"$config")
    start redis redis-server "$config" --bind 127.0.0.1 --port "$REDIS_PORT" --save ""
}

# start_worker NAME QUEUE WORKSPACE
start_worker() {
    local home=$AIRFLOW_HOME/$1
    mkdir -p "$home"
    start "$1" env -C "$home" AIRFLOW_HOME="$home" DVA_WORKSPACE="$3" \
        airflow celery worker --skip-serve-logs --without-mingle --without-gossip \
        --celery-hostname "$1@%h" --queues "$2" --concurrency 1
}

[[ -n ${DVA_WORKSPACE:-} ]] || fail "Set DVA_WORKSPACE to the workspace's folder."
need initdb "Install PostgreSQL."
need redis-server "Install Redis."
need_free_port POSTGRES_PORT
need_free_port REDIS_PORT
configure_airflow
need_shared_storage

database="airflow:$(secret postgres)@127.0.0.1:$POSTGRES_PORT/postgres"
setting AIRFLOW__CORE__EXECUTOR CeleryExecutor
setting AIRFLOW__DATABASE__SQL_ALCHEMY_CONN "postgresql+psycopg2://$database"
setting AIRFLOW__CELERY__RESULT_BACKEND "db+postgresql+psycopg2://$database"
setting AIRFLOW__CELERY__BROKER_URL "redis://:$(secret redis)@127.0.0.1:$REDIS_PORT/0"

start_postgres
start_redis
start_airflow
start_worker ingest ingest "$DVA_WORKSPACE"
for ((number = 1; number <= ${WORKERS:-2}; number++)); do
    workspace=$AIRFLOW_HOME/worker-$number/workspace
    mkdir -p "$workspace"
    ln -sf "$DVA_WORKSPACE/dva.toml" "$workspace/dva.toml"
    start_worker "worker-$number" default "$workspace"
done
announce_and_wait
