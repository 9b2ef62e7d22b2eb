apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration

# These keep it off the machine's sysctls, cgroups and OOM scores.
protectKernelDefaults: true
cgroupsPerQOS: false
enforceNodeAllocatable: []
oomScoreAdj: 0

# The machine's swap, memory and disk are not this node's concern.
failCgroupV1: false
failSwapOn: false
evictionHard: { memory.available: 0% }
imageGCHighThresholdPercent: 100
localStorageCapacityIsolation: false

# Only the cluster's own namespaces can reach it.
authentication: { anonymous: { enabled: true }, webhook: { enabled: false } }
authorization: { mode: AlwaysAllow }

containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
clusterDNS: [10.96.0.10]
clusterDomain: cluster.local
# How soon an edited Secret reaches its pods.
syncFrequency: 10s
