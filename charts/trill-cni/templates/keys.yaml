{{- if not .Values.keys.existingSecret }}
{{- $current := lookup "v1" "Secret" .Release.Namespace "trill-keys" }}
apiVersion: v1
kind: Secret
metadata:
  name: trill-keys
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "trill.labels" (list . "agent") | nindent 4 }}
type: Opaque
{{- if $current.data }}
# A new key would split the fabric while the agents roll.
data: {{ toJson $current.data }}
{{- else }}
data:
  key-1: {{ randAlphaNum 48 | b64enc | quote }}
  active: {{ b64enc "1" | quote }}
{{- end }}
{{- end }}
