apiVersion: v1
kind: ServiceAccount
metadata:
  name: trill-operator
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: trill-operator
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
rules:
  - {apiGroups: [""], resources: [nodes, pods], verbs: [get, list, watch]}
  - {apiGroups: [apps], resources: [statefulsets], verbs: [get, list, watch]}
  - {apiGroups: [fabric.trill.dev], resources: [datalabels], verbs: [get, list, watch, create, patch]}
  - {apiGroups: [fabric.trill.dev], resources: [interfaceaddresses], verbs: [list, watch, patch, delete]}
  - {apiGroups: [fabric.trill.dev], resources: [appointments], verbs: [list, watch]}
  - {apiGroups: [fabric.trill.dev], resources: [rbridges], verbs: [get, list, watch]}
  - apiGroups: [fabric.trill.dev]
    resources: [datalabels/status, interfaceaddresses/status, appointments/status, rbridges/status]
    verbs: [patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: trill-operator
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: trill-operator}
subjects:
  - {kind: ServiceAccount, name: trill-operator, namespace: {{ quote .Release.Namespace }}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: trill-operator-lease
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
rules:
  # RBAC cannot limit a create by name.
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [trill-operator], verbs: [get, update]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: trill-operator-lease
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: trill-operator-lease}
subjects:
  - {kind: ServiceAccount, name: trill-operator, namespace: {{ quote .Release.Namespace }}}
---
# Events about cluster-scoped objects belong in this namespace.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: trill-operator-events
  namespace: default
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
rules:
  - {apiGroups: [""], resources: [events], verbs: [create]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: trill-operator-events
  namespace: default
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: trill-operator-events}
subjects:
  - {kind: ServiceAccount, name: trill-operator, namespace: {{ quote .Release.Namespace }}}
