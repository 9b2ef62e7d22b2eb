# The local cluster's folders and addresses, and the ways into its namespaces. Every script here sources it.
PATH=$PATH:/usr/sbin:/sbin
state=/var/cache/trill-cni/cluster
bin=$state/bin
nodes=(node1 node2 node3)

# Documentation ranges. On the LAN, .1 is the control plane and router, and node N is .1N.
lan4=203.0.113. lan6=2001:db8:1::
internet4=198.51.100. internet6=2001:db8:2::
service_subnets=10.96.0.0/16,fd00:10:96::/112
# kube-proxy's clusterCIDR: the label `default`, and room for more.
pod_subnets=10.244.0.0/15,fd00:10:244::/56
api_server=https://${lan4}1:6443

# Ending the one process that this starts ends all that is inside.
isolated=(unshare --net --mount --pid --uts --ipc --fork --kill-child --mount-proc --propagation private)

fail() {
  echo "$*" >&2
  exit 1
}

# wait_for SECONDS WHAT COMMAND...
wait_for() {
  local deadline=$((SECONDS + $1))
  until "${@:3}" &>/dev/null; do
    ((SECONDS < deadline)) || fail "Gave up waiting for $2. The logs are in $state/logs."
    sleep 0.2
  done
}

# Tells a process from a later one with the same ID.
start_time() { sed 's/.*) //' "/proc/$1/stat" 2>/dev/null | awk '$1 != "Z" { print $20 }'; }

# Prints the ID of a daemon, and fails if it is not running. Call it where the daemon was started.
pid_of() {
  local pid started
  [[ -e $state/pids/$1 ]] && read -r pid started <"$state/pids/$1" || return 1
  [[ -n $started && $(start_time "$pid") == "$started" ]] && echo "$pid"
}
has_ended() { ! pid_of "$1"; }

# start_daemon NAME COMMAND...: in a session of its own, so that no signal to a process group gets in or out.
start_daemon() {
  pid_of "$1" >/dev/null && return
  setsid "${@:2}" </dev/null >>"$state/logs/$1.log" 2>&1 &
  echo "$! $(start_time $!)" >"$state/pids/$1"
}

kill_daemon() {
  local pid
  pid=$(pid_of "$1") || return 0
  kill -KILL "$pid"
  wait_for 30 "$1 to end" has_ended "$1"
}

# enter NAME COMMAND...: runs it in the namespaces of a daemon that is `isolated`.
enter() {
  local pid
  pid=$(pid_of "$1") || fail "The local cluster's $1 is not running."
  nsenter --target "$pid" --net --mount --uts --ipc --pid="/proc/$pid/ns/pid_for_children" "${@:2}"
}

# The last act of a namespace's first process, which must collect the orphans in there.
reap_forever() { while :; do sleep infinity & wait || :; done; }

# kubeconfig SERVER USER
kubeconfig() {
  cat <<YAML
apiVersion: v1
kind: Config
clusters: [{name: trill, cluster: {server: "$1", certificate-authority-data: $(base64 -w0 "$state/pki/server.crt")}}]
users: [{name: trill, user: {token: "$(awk -F, -v user="$2" '$2 == user { print $1 }' "$state/pki/tokens.csv")"}}]
contexts: [{name: trill, context: {cluster: trill, user: trill}}]
current-context: trill
YAML
}
