# Two nodes with two jumbo-frame cables between them. Flows spread over both, with no bond.
apiVersion: fabric.trill.dev/v1alpha1
kind: Lab
metadata: { name: parallel }
spec:
  nodes: [a, b]
  links:
    - { nodes: [a, b], mtu: 9000 }
    - { nodes: [a, b], mtu: 9000 }
  pods:
    - { name: web, node: a, label: blue, ips: [10.10.0.11/24, 'fd10::11/64'] }
    - { name: db, node: b, label: blue, ips: [10.10.0.12/24, 'fd10::12/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: blue }
spec: { vlan: 10, subnets: [10.10.0.0/24, 'fd10::/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: RBridge
metadata: { name: a }
spec:
  uplinks: [{ name: 'up*', pointToPoint: true }]
---
apiVersion: fabric.trill.dev/v1alpha1
kind: RBridge
metadata: { name: b }
spec:
  uplinks: [{ name: 'up*', pointToPoint: true }]
