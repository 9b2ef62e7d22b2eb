{{- if .Values.admissionPolicy.enabled }}
# RBAC cannot tell one agent from another. The token of a pod names its node, and this policy goes by that.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: trill-agent
  labels: {{- include "trill.labels" (list . "agent") | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups: [fabric.trill.dev]
        apiVersions: ['*']
        operations: [CREATE, UPDATE, DELETE]
        resources: ['*/*']
  matchConditions:
    - name: is-an-agent
      expression: request.userInfo.username == 'system:serviceaccount:{{ .Release.Namespace }}:trill-agent'
  variables:
    - name: node
      expression: request.userInfo.?extra[?'authentication.kubernetes.io/node-name'][?0].orValue('')
    - name: isRBridge
      expression: request.resource.resource == 'rbridges'
    - name: wasOwnClaim
      expression: has(oldObject.spec.owner) && oldObject.spec.?node.orValue('') == variables.node
    - name: followsItsPod
      expression: >-
        request.operation == 'UPDATE' && oldObject.spec.?owner.?statefulSet.hasValue() &&
        object.spec.label == oldObject.spec.label &&
        ['kind', 'namespace', 'name', 'statefulSet'].all(field,
          object.spec.?owner[?field] == oldObject.spec.owner[?field])
  validations:
    - expression: variables.node != ''
      message: an agent's token must be bound to a pod, so that it names a node
      reason: Forbidden
    - expression: "!variables.isRBridge || request.name == variables.node"
      messageExpression: "'the agent of ' + variables.node + ' may write only the RBridge of that name'"
      reason: Forbidden
    - expression: >-
        variables.isRBridge || request.operation == 'DELETE' ||
        (has(object.spec.owner) && object.spec.?node.orValue('') == variables.node &&
          (object.spec.owner.kind != 'Node' || object.spec.owner.name == variables.node))
      messageExpression: "'the agent of ' + variables.node + ' may make only claims for that node and its pods'"
      reason: Forbidden
    - expression: >-
        variables.isRBridge || request.operation == 'DELETE' || object.spec.?confidence.orValue(255) <= 128
      message: a claim's confidence may be at most 128, so that it never outranks a node's own announcement
      reason: Forbidden
    - expression: >-
        variables.isRBridge || request.operation == 'CREATE' || variables.wasOwnClaim || variables.followsItsPod
      messageExpression: >-
        'the agent of ' + variables.node +
        " may change only that node's claims, or take over a StatefulSet pod's claim for the same pod"
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: trill-agent
  labels: {{- include "trill.labels" (list . "agent") | nindent 4 }}
spec:
  policyName: trill-agent
  validationActions: [Deny]
{{- end }}
