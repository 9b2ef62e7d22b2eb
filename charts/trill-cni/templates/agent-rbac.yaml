apiVersion: v1
kind: ServiceAccount
metadata:
  name: trill-agent
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "trill.labels" (list . "agent") | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: trill-agent
  labels: {{- include "trill.labels" (list . "agent") | nindent 4 }}
rules:
  - {apiGroups: [""], resources: [pods], verbs: [get, list, watch]}
  - {apiGroups: [""], resources: [namespaces], verbs: [get]}
  - {apiGroups: [""], resources: [nodes], verbs: [list, watch]}
  - {apiGroups: [fabric.trill.dev], resources: [datalabels], verbs: [get, list, watch]}
  - {apiGroups: [fabric.trill.dev], resources: [interfaceaddresses], verbs: [get, list, watch, create, update, delete]}
  - {apiGroups: [fabric.trill.dev], resources: [appointments], verbs: [list, watch]}
  - {apiGroups: [fabric.trill.dev], resources: [rbridges], verbs: [list, watch, create]}
  - {apiGroups: [fabric.trill.dev], resources: [rbridges/status], verbs: [patch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: trill-agent
  labels: {{- include "trill.labels" (list . "agent") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: trill-agent}
subjects:
  - {kind: ServiceAccount, name: trill-agent, namespace: {{ quote .Release.Namespace }}}
