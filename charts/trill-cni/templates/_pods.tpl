{{/* Names are fixed, because a cluster has one fabric. These two take (list $ COMPONENT). */}}
{{- define "trill.selector" -}}
app.kubernetes.io/name: trill-cni
app.kubernetes.io/component: {{ index . 1 }}
{{- end }}

{{- define "trill.labels" -}}
{{- $ := index . 0 -}}
{{ include "trill.selector" . }}
app.kubernetes.io/instance: {{ $.Release.Name | quote }}
app.kubernetes.io/version: {{ $.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $.Release.Service }}
{{- end }}

{{/* What lets a pod start before there is any pod network. Takes (list $ VALUES_OF_THE_COMPONENT). */}}
{{- define "trill.placement" -}}
{{- $ := index . 0 -}}
{{- $component := index . 1 -}}
hostNetwork: true
dnsPolicy: Default
enableServiceLinks: false
priorityClassName: {{ $component.priorityClassName | quote }}
nodeSelector: {{ merge (dict "kubernetes.io/os" "linux") $component.nodeSelector | toJson }}
tolerations: {{ toJson $component.tolerations }}
{{- with $.Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "trill.image" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
{{- end }}

{{- define "trill.apiServerEnv" -}}
{{- if .Values.apiServer.host -}}
- name: KUBERNETES_SERVICE_HOST
  value: {{ quote .Values.apiServer.host }}
- name: KUBERNETES_SERVICE_PORT
  value: {{ quote .Values.apiServer.port }}
{{- end }}
{{- end }}

{{/* Takes the port. Starting may take five minutes, since a node that has just booted is busy. */}}
{{- define "trill.probes" -}}
startupProbe:
  httpGet: {host: 127.0.0.1, port: {{ . }}, path: /healthz}
  periodSeconds: 2
  timeoutSeconds: 5
  failureThreshold: 150
livenessProbe:
  httpGet: {host: 127.0.0.1, port: {{ . }}, path: /healthz}
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {host: 127.0.0.1, port: {{ . }}, path: /readyz}
  periodSeconds: 3
  timeoutSeconds: 5
{{- end }}

{{- define "trill.noPrivileges" -}}
runAsNonRoot: true
runAsUser: 65534
runAsGroup: 65534
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities: {drop: [ALL]}
seccompProfile: {type: RuntimeDefault}
{{- end }}
