# Three leaves, each cabled to both spines. The spines are the roots of the two distribution trees.
apiVersion: fabric.trill.dev/v1alpha1
kind: Lab
metadata: { name: leaf-spine }
spec:
  nodes: [spine1, spine2, leaf1, leaf2, leaf3]
  links:
    - [leaf1, spine1]
    - [leaf1, spine2]
    - [leaf2, spine1]
    - [leaf2, spine2]
    - [leaf3, spine1]
    - [leaf3, spine2]
  pods:
    - { name: web, node: leaf1, label: blue, ips: [10.10.0.11/24, 'fd10::11/64'] }
    - { name: db, node: leaf2, label: blue, ips: [10.10.0.12/24, 'fd10::12/64'] }
    - { name: cache, node: leaf3, label: blue, ips: [10.10.0.13/24, 'fd10::13/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: blue }
spec: { vlan: 10, subnets: [10.10.0.0/24, 'fd10::/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: RBridge
metadata: { name: spine1 }
spec: { nickname: 0x0101, treeRootPriority: 0xf000 }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: RBridge
metadata: { name: spine2 }
spec: { nickname: 0x0102, treeRootPriority: 0xf000 }
