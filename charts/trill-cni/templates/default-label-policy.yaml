{{- if and .Values.admissionPolicy.enabled (not .Values.secondary) (not .Values.removeFromNodes) }}
# A deletion cannot be taken back. The label would take no new pod, while the cluster's DNS held it for ever.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: trill-default-label
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups: [fabric.trill.dev]
        apiVersions: ['*']
        operations: [DELETE]
        resources: [datalabels]
  validations:
    # One with no ID was never accepted, so it has no pods.
    - expression: >-
        oldObject.metadata.name != 'default' ||
        !(oldObject.?status.?vlan.hasValue() || oldObject.?status.?fgl.hasValue())
      message: >-
        the label "default" is the cluster's pod network, and no new pod could join it while it was being deleted.
        Edit it to widen or add a subnet. To delete it all the same, first upgrade the release with
        admissionPolicy.enabled=false, or with removeFromNodes=true if you are removing trill-cni
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: trill-default-label
  labels: {{- include "trill.labels" (list . "operator") | nindent 4 }}
spec:
  policyName: trill-default-label
  validationActions: [Deny]
{{- end }}
