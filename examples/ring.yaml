# Four nodes in a ring with no switch. The labels blue and green share a subnet, and never mix.
apiVersion: fabric.trill.dev/v1alpha1
kind: Lab
metadata: { name: ring }
spec:
  nodes: [a, b, c, d]
  links: [[a, b], [b, c], [c, d], [d, a]]
  pods:
    - { name: web, node: a, label: blue, ips: [10.10.0.11/24, 'fd10::11/64'] }
    - { name: db, node: c, label: blue, ips: [10.10.0.12/24, 'fd10::12/64'] }
    - { name: shop, node: b, label: green, ips: [10.10.0.11/24] }
    - { name: cache, node: c, label: green, ips: [10.10.0.13/24] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: blue }
spec: { vlan: 10, subnets: [10.10.0.0/24, 'fd10::/64'], directory: Partial }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: green }
spec: { fgl: 70000, subnets: [10.10.0.0/24] }
