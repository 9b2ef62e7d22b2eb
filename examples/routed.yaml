# Three routed labels. Pods of red and blue reach those of default and every node, but not each other.
apiVersion: fabric.trill.dev/v1alpha1
kind: Lab
metadata: { name: routed }
spec:
  nodes: [a, b, c]
  links: [[a, b], [b, c], [c, a]]
  pods:
    - { name: dns, node: a, label: default, ips: [10.1.0.10/24, 'fd01::10/64'] }
    - { name: web, node: b, label: red, ips: [10.2.0.10/24, 'fd02::10/64'] }
    - { name: shop, node: c, label: blue, ips: [10.3.0.10/24] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: default }
spec: { gateway: true, subnets: [10.1.0.0/24, 'fd01::/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: red }
spec: { gateway: true, subnets: [10.2.0.0/24, 'fd02::/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: blue }
spec: { gateway: true, vlan: 30, subnets: [10.3.0.0/24] }
---
# The lab chooses the nodes' other addresses.
apiVersion: fabric.trill.dev/v1alpha1
kind: RBridge
metadata: { name: a }
spec:
  addresses: [{ label: default, ips: [10.1.0.2, 'fd01::2'] }]
