# What start-airflow.sh and start-cluster.sh share. Everything listens on loopback.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
[[ -d $ROOT/.venv/bin ]] && PATH=$PATH:$ROOT/.venv/bin
AIRFLOW_PORT=${AIRFLOW_PORT:-8080}
URL=http://127.0.0.1:$AIRFLOW_PORT
PARTS=()
FLEETS=() # each as NAME=FOLDER. The name of $DVA_WORKSPACE is empty.

fail() {
    echo "$*" >&2
    exit 1
}

need() {
    command -v "$1" >/dev/null || fail "$1 is not installed. $2"
}

need_free_port() {
    if (exec 3<>"/dev/tcp/127.0.0.1/${!1}") 2>/dev/null; then
        fail "Port ${!1} is in use. Stop what holds it, or choose another with $1=NUMBER."
    fi
}

# A random secret that is made once, and that only this user can read.
secret() {
    local file=$AIRFLOW_HOME/secrets/$1
    if [[ ! -s $file ]]; then
        (umask 077 && mkdir -p "${file%/*}" && od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >"$file")
    fi
    cat "$file"
}

# Writes a setting to this shell, and to the file that users source to run `airflow` themselves.
setting() {
    export "$1=$2"
    printf 'export %s=%q\n' "$1" "$2" >>"$AIRFLOW_HOME/env.sh"
}

# A broken workspace is reported, and stops the start only if there is no other.
find_fleets() {
    local fleet listed usable=0
    listed=$(python -m dva_pipeline.jobs.fleets)
    while IFS= read -r fleet; do
        FLEETS+=("$fleet")
        if [[ -f ${fleet#*=}/dva.toml ]]; then
            usable=1
        else
            echo "${fleet#*=} is not a workspace: it has no dva.toml." >&2
        fi
    done <<<"$listed"
    ((usable)) || exit 1
}

# fleet_variables NAME=FOLDER...: prints the two variables that list these fleets, one to a line.
fleet_variables() {
    local fleet single="" several=""
    for fleet; do
        if [[ $fleet == =* ]]; then single=${fleet#=}; else several+=${several:+:}$fleet; fi
    done
    printf '%s\n' "DVA_WORKSPACE=$single" "DVA_WORKSPACES=$several"
}

configure_airflow() {
    need airflow 'Run `make setup`, or install dva with its `airflow` extra.'
    need_free_port AIRFLOW_PORT
    mkdir -p "$AIRFLOW_HOME/logs"
    AIRFLOW_HOME=$(cd "$AIRFLOW_HOME" && pwd)
    local logins=$AIRFLOW_HOME/secrets/logins.json password
    password=$(secret admin)
    (umask 077 && : >"$AIRFLOW_HOME/env.sh" && echo "{\"admin\": \"$password\"}" >"$logins")

    setting PATH "$(dirname "$(command -v airflow)"):$PATH"
    setting AIRFLOW_HOME "$AIRFLOW_HOME"
    find_fleets
    local variable
    while IFS= read -r variable; do
        setting "${variable%%=*}" "${variable#*=}"
    done < <(fleet_variables "${FLEETS[@]}")
    setting AIRFLOW__CORE__DAGS_FOLDER "$ROOT/dags"
    setting AIRFLOW__CORE__LOAD_EXAMPLES False
    setting AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION \
        "${AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION:-False}"
    setting AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY "${AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY:-60}"
    setting AIRFLOW__CORE__EXECUTION_API_SERVER_URL "$URL/execution/"
    setting AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS admin:admin
    setting AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE "$logins"
    setting AIRFLOW__API__HOST 127.0.0.1
    setting AIRFLOW__API__PORT "$AIRFLOW_PORT"
    setting AIRFLOW__API__BASE_URL "$URL"
    setting AIRFLOW__API__SECRET_KEY "$(secret api)"
    setting AIRFLOW__API_AUTH__JWT_SECRET "$(secret jwt)"
    setting AIRFLOW__LOGGING__BASE_LOG_FOLDER "$AIRFLOW_HOME/logs"
    setting AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT 30
    setting NO_PROXY "127.0.0.1${NO_PROXY:+,$NO_PROXY}"
    trap stop_parts EXIT
    trap 'exit 0' INT TERM HUP
}

# start NAME COMMAND...: runs a part in a process group of its own, and again whenever it dies.
start() {
    local name=$1
    shift
    set -m
    (
        set +m
        trap 'wait; exit' TERM
        while true; do
            "$@" &
            wait $! || true
            echo "$name stopped, and starts again in 5 seconds."
            sleep 5
        done
    ) </dev/null >>"$AIRFLOW_HOME/logs/$name.log" 2>&1 &
    PARTS=("$!" ${PARTS[@]+"${PARTS[@]}"})
    set +m
}

# The last to start is the first to stop, so that the database outlives its clients.
stop_parts() {
    trap '' INT TERM HUP
    local part tries
    for part in ${PARTS[@]+"${PARTS[@]}"}; do
        kill -TERM -- "-$part" 2>/dev/null || continue
        for ((tries = 0; tries < 100; tries++)); do
            kill -0 "$part" 2>/dev/null || break
            sleep 0.2
        done
        kill -KILL -- "-$part" 2>/dev/null || true
    done
}

# wait_for NAME COMMAND...: until the command succeeds.
wait_for() {
    local name=$1 deadline=$((SECONDS + 300))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "$name did not start. See $AIRFLOW_HOME/logs/$name.log"
        sleep 1
    done
}

api_listens() {
    (exec 3<>"/dev/tcp/127.0.0.1/$AIRFLOW_PORT")
}

# `airflow standalone` would open its log servers to every interface.
start_airflow() {
    local log=$AIRFLOW_HOME/logs/migrate.log
    echo "Starting Airflow in $AIRFLOW_HOME"
    { airflow db migrate && airflow dags reserialize; } >"$log" 2>&1 ||
        fail "Airflow's database could not be set up. See $log"
    start api-server airflow api-server
    start dag-processor airflow dag-processor
    # Tasks fail if they start before the API listens.
    wait_for api-server api_listens
    start scheduler airflow scheduler --skip-serve-logs
}

announce_and_wait() {
    cat <<TEXT

Airflow is ready at $URL
  user       admin
  password   in $AIRFLOW_HOME/secrets/admin
$(printf '  workspace  %s\n' "${FLEETS[@]#*=}")
For the airflow command in another shell: source $(printf %q "$AIRFLOW_HOME/env.sh")
Stop it with Ctrl-C.
TEXT
    wait
}
