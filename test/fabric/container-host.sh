#!/usr/bin/env bash
# Runs containerd beside an agent, and keeps both off the machine:
#   container-host.sh SCRATCH NODE_FOLDER CNI_EXECUTABLE AGENT_COMMAND...
# Start it as the first process of new mount and pid namespaces. The runtime names a container's network
# namespace by its pid, so the agent has to be in here too.
set -euo pipefail
scratch=$1 node=$2 plugin=$3
shift 3
((BASHPID == 1)) || { echo 'container-host.sh needs a pid namespace of its own' >&2; exit 1; }

# `bind` confines the remount to this mount namespace.
for cgroup in $(findmnt --list --noheadings --output TARGET --types cgroup,cgroup2); do
  mount -o remount,bind,ro "$cgroup"
done

mount -t tmpfs scratch "$scratch"
for folder in /etc /opt /var/lib; do
  mkdir -p "$scratch/upper$folder" "$scratch/work$folder"
  mount -t overlay overlay -o "lowerdir=$folder,upperdir=$scratch/upper$folder,workdir=$scratch/work$folder" "$folder"
done
# The shim's sockets are always in /run/containerd.
mkdir "$scratch/node"
mount --rbind "$node" "$scratch/node"
mount -t tmpfs run /run
mkdir -p "$node"
mount --rbind "$scratch/node" "$node"

mkdir -p /etc/cni /opt/cni
mount -t tmpfs cni /etc/cni
mount -t tmpfs cni /opt/cni
mkdir /etc/cni/net.d /opt/cni/bin
cp "$node/network.conflist" /etc/cni/net.d/10-trill.conflist
cp "$plugin" /usr/lib/cni/{host-local,loopback} /opt/cni/bin

mkdir -p "$scratch/rootfs/bin"
cp "$(command -v busybox)" "$scratch/rootfs/bin/busybox"
for applet in sh ip ping; do ln -s busybox "$scratch/rootfs/bin/$applet"; done

# Rootless, runc does without the cgroups that it cannot write.
printf '#!/bin/sh\nexec runc --rootless=true "$@"\n' >"$scratch/runc"
chmod +x "$scratch/runc"

# These snapshotters look for kernel modules and devices.
cat >"$scratch/containerd.toml" <<TOML
version = 2
root = "$scratch/root"
state = "$scratch/state"
disabled_plugins = [
  "io.containerd.grpc.v1.cri",
  "io.containerd.snapshotter.v1.aufs",
  "io.containerd.snapshotter.v1.btrfs",
  "io.containerd.snapshotter.v1.devmapper",
  "io.containerd.snapshotter.v1.zfs",
]
[grpc]
address = "$scratch/containerd.sock"
TOML

"$@" &
containerd --log-level warn --config "$scratch/containerd.toml" &
wait -n
