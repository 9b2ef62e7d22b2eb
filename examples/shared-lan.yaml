# The usual cluster: every node on one switch.
apiVersion: fabric.trill.dev/v1alpha1
kind: Lab
metadata: { name: lan }
spec:
  nodes: [a, b, c, d]
  links: [[a, b, c, d]]
  pods:
    - { name: web, node: a, label: blue, ips: [10.10.0.11/24, 'fd10::11/64'] }
    - { name: db, node: b, label: blue, ips: [10.10.0.12/24, 'fd10::12/64'] }
    - { name: cache, node: d, label: blue, ips: [10.10.0.13/24, 'fd10::13/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: blue }
spec: { subnets: [10.10.0.0/24, 'fd10::/64'] }
