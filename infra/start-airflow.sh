#!/usr/bin/env bash
# Airflow on one machine, with SQLite and the LocalExecutor. It runs until it is stopped.
#
#   DVA_WORKSPACE  the workspace (default: demo/, which is made if it is not there)
#   DVA_WORKSPACES several workspaces, as in /srv/east:/srv/west
#   AIRFLOW_HOME   Airflow's database, logs and secrets (default: .airflow/local/)
#   AIRFLOW_PORT   default: 8080
set -euo pipefail
source "$(dirname "$0")/common.sh"
AIRFLOW_HOME=${AIRFLOW_HOME:-$ROOT/.airflow/local}

if [[ -z ${DVA_WORKSPACE:-}${DVA_WORKSPACES:-} ]]; then
    export DVA_WORKSPACE=$ROOT/demo
    [[ -f $DVA_WORKSPACE/dva.toml ]] || dva demo "$DVA_WORKSPACE"
fi

configure_airflow
setting AIRFLOW__CORE__EXECUTOR LocalExecutor
setting AIRFLOW__CORE__PARALLELISM "${AIRFLOW__CORE__PARALLELISM:-4}"
start_airflow
announce_and_wait
