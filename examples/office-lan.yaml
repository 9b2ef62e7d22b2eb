# Two nodes of a ring are on an office LAN. Each forwards one of its VLANs, and stands by for the other.
apiVersion: fabric.trill.dev/v1alpha1
kind: Lab
metadata: { name: office }
spec:
  nodes: [a, b, c]
  links: [[a, b], [b, c], [c, a]]
  pods:
    - { name: web, node: a, label: blue, ips: [10.10.0.11/24, 'fd10::11/64'] }
    - { name: scada, node: a, label: plant, ips: [10.20.0.11/24] }
  lans:
    - name: office
      nodes: [b, c]
      hosts:
        - { name: printer, ips: [10.10.0.200/24, 'fd10::200/64'] }
        - { name: plc, ips: [10.20.0.200/24], vlan: 20 }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: blue }
spec: { vlan: 10, subnets: [10.10.0.0/24, 'fd10::/64'] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: DataLabel
metadata: { name: plant }
spec: { fgl: 70000, subnets: [10.20.0.0/24] }
---
apiVersion: fabric.trill.dev/v1alpha1
kind: Appointment
metadata: { name: office }
spec:
  ports: [{ node: b, interface: office }, { node: c, interface: office }]
  vlans:
    - { vlan: 10, label: blue, untagged: true, forwarders: [b, c] }
    - { vlan: 20, label: plant, forwarders: [c, b] }
