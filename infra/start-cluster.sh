#!/usr/bin/env bash
# The cluster of compose.yaml, on one machine and without Docker: PostgreSQL, Redis, Airflow with the
# CeleryExecutor, an ingest worker, and planning workers that have nothing but dva.toml.
#
#   DVA_WORKSPACE  the workspace. Its storage.url must be s3://... or an absolute folder.
#   DVA_WORKSPACES several such workspaces, as in /srv/east:/srv/west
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

has_shared_storage() {
    python - "$1" <<'PYTHON'
import sys
from dva_pipeline import DvaError
from dva_pipeline.storage.workspace import Workspace
try:
    url = Workspace.open(sys.argv[1]).settings.storage.url or ""
except DvaError as error:
    sys.exit(str(error))
if not url.startswith(("s3://", "file://", "/")):
    sys.exit(f"Workers share no disk. Set storage.url in {sys.argv[1]}/dva.toml to s3://... or an absolute folder, and run `dva ingest`.")
PYTHON
}

need_shared_storage() {
    local fleet usable=0
    for fleet in "${FLEETS[@]}"; do
        [[ -f ${fleet#*=}/dva.toml ]] && has_shared_storage "${fleet#*=}" && usable=1
    done
    ((usable)) || exit 1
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

# start_worker NAME QUEUE CONCURRENCY NAME=FOLDER...
start_worker() {
    local home=$AIRFLOW_HOME/$1 variables
    mkdir -p "$home"
    mapfile -t variables < <(fleet_variables "${@:4}")
    start "$1" env -C "$home" AIRFLOW_HOME="$home" "${variables[@]}" \
        airflow celery worker --skip-serve-logs --without-mingle --without-gossip \
        --celery-hostname "$1@%h" --queues "$2" --concurrency "$3"
}

start_planning_worker() {
    local fleet name folder copies=()
    for fleet in "${FLEETS[@]}"; do
        name=${fleet%%=*}
        folder=$AIRFLOW_HOME/$1/workspace${name:+-$name}
        mkdir -p "$folder"
        ln -sf "${fleet#*=}/dva.toml" "$folder/dva.toml"
        copies+=("$name=$folder")
    done
    start_worker "$1" default 1 "${copies[@]}"
}

[[ -n ${DVA_WORKSPACE:-}${DVA_WORKSPACES:-} ]] ||
    fail "Set DVA_WORKSPACE to the workspace's folder, or list several in DVA_WORKSPACES."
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
# A place for each fleet, so that one's long ingest does not hold up another's.
start_worker ingest ingest "${#FLEETS[@]}" "${FLEETS[@]}"
for ((number = 1; number <= ${WORKERS:-2}; number++)); do
    start_planning_worker "worker-$number"
done
announce_and_wait
