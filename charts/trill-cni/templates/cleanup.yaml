{{- if .Values.removeFromNodes }}
# The agent's own DaemonSet, so that on each node the agent has gone before the cleaning starts.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: trill-agent
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "trill.labels" (list . "agent") | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "trill.selector" (list . "agent") | nindent 6 }}
  updateStrategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 100%}
  template:
    metadata:
      labels: {{- include "trill.labels" (list . "agent") | nindent 8 }}
      annotations: {{ toJson .Values.agent.podAnnotations }}
    spec:
      {{- include "trill.placement" (list . .Values.agent) | nindent 6 }}
      serviceAccountName: trill-agent
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 1
      initContainers:
        - name: cleanup
          {{- include "trill.image" . | nindent 10 }}
          args:
            - cleanup
            {{- include "trill.nodeArgs" . | nindent 12 }}
          securityContext: {{- include "trill.nodeSecurity" . | nindent 12 }}
          volumeMounts: {{- include "trill.nodeMounts" . | nindent 12 }}
        # To the container above, this folder is a mount point.
        - name: remove-pins
          {{- include "trill.image" . | nindent 10 }}
          command: [rm, -rf, /host/bpffs/trill]
          securityContext:
            runAsUser: 0
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
            seLinuxOptions: {type: spc_t}
          volumeMounts:
            - {name: bpffs, mountPath: /host/bpffs}
      # A DaemonSet's pod cannot finish, so being ready is what says that the node is clean.
      containers:
        - name: done
          {{- include "trill.image" . | nindent 10 }}
          command: [sleep, infinity]
          securityContext: {{- include "trill.noPrivileges" . | nindent 12 }}
      volumes:
        {{- include "trill.nodeVolumes" . | nindent 8 }}
        - name: bpffs
          hostPath: {path: {{ quote .Values.paths.bpffs }}, type: Directory}
{{- end }}
