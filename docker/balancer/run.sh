#!/usr/bin/env bash
# Runs nginx and a relay for each node, and keeps each relay aimed at a node that answers.
# Its arguments are the nodes' addresses. It ends when any of its parts does.
set -euo pipefail

readonly CONFIGS=$(dirname "$(realpath "$0")")
readonly STATE=/tmp/balancer
readonly NODES=("${@:?name the addresses of the nodes}")
readonly PATIENCE_SECONDS=5 PAUSE_SECONDS=0.5

# A 503 counts too: while PostgreSQL is away all nodes give one, and a move would only end sessions.
answers() {
  curl --silent --noproxy '*' --output /dev/null --max-time $PATIENCE_SECONDS "http://$1:8080/health"
}

first_that_answers() {
  for node in "$@"; do
    if answers "$node"; then echo "$node" && return; fi
  done
}

write_config() {
  local relay=$1 node=$2
  sed "s/@RELAY@/$relay/g; s/@NODE@/$node/g" "$CONFIGS/relay.conf" >"$STATE/$relay.conf"
}

steer() {
  local relay=$1 pid=$2 own=$3 current=$3 wanted
  while sleep $PAUSE_SECONDS; do
    # A stand-in is kept until the share's own node is back.
    wanted=$(first_that_answers $(printf '%s\n' "$own" $current "${NODES[@]}" | awk '!seen[$0]++'))
    [[ $wanted != "$current" ]] || continue
    current=$wanted
    echo "The devices of $own go to ${current:-no node}"
    [[ $current ]] || continue
    write_config "$relay" "$current"
    kill -HUP "$pid"
  done
}

trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
trap 'exit 0' TERM INT QUIT
mkdir -p "$STATE"

for index in "${!NODES[@]}"; do
  relay=127.0.1.$((index + 1))
  write_config "$relay" "${NODES[index]}"
  nginx -e stderr -c "$STATE/$relay.conf" &
  steer "$relay" $! "${NODES[index]}" &
done
# A session that found no relay would stay deaf. nginx writes its pid once it listens.
for index in "${!NODES[@]}"; do
  timeout 10 bash -c 'until [[ -s $0 ]]; do sleep 0.05; done' "$STATE/127.0.1.$((index + 1)).pid"
done
nginx -e stderr -c "$CONFIGS/nginx.conf" &

wait -n
exit 1
