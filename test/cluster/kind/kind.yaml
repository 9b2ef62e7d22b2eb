kind: Cluster
apiVersion: kind.x-k8s.io/v1alpha4
name: trill
networking:
  disableDefaultCNI: true
  ipFamily: dual
  podSubnet: 10.244.0.0/15,fd00:10:244::/56
  serviceSubnet: 10.96.0.0/16,fd00:10:96::/112
  kubeProxyMode: iptables
nodes:
  - role: control-plane
  - role: worker
  - role: worker
