apiVersion: v2
name: trill-cni
description: A CNI plugin that gives pods a TRILL fabric, forwarded in the kernel by eBPF
type: application
version: 0.1.0
appVersion: 0.1.0
# Field selectors on custom resources are on by default from 1.31.
kubeVersion: '>=1.31.0-0'
keywords: [cni, network, trill, ebpf]
