{{/* The access to a node that the agent and `trill cleanup` share. */}}
{{- define "trill.nodeArgs" -}}
- --state=/var/lib/trill
- --socket=/run/trill/agent.sock
- {{ printf "--cni-bin-dir=%s" .Values.paths.cniBin | quote }}
- --cni-conf-dir=/host/cni-conf
- --net-sysctls=/host/net-sysctls
{{- end }}

{{- define "trill.nodeSecurity" -}}
runAsUser: 0
readOnlyRootFilesystem: true
capabilities:
  drop: [ALL]
  # SYS_ADMIN is for entering pods' network namespaces, and covers loading eBPF programs too.
  add: {{ concat (list "NET_ADMIN" "NET_RAW" "SYS_ADMIN") .Values.agent.extraCapabilities | uniq | toJson }}
seccompProfile: {type: RuntimeDefault}
appArmorProfile: {type: Unconfined}
seLinuxOptions: {type: spc_t}
{{- end }}

{{- define "trill.nodeMounts" -}}
- {name: state, mountPath: /var/lib/trill}
- {name: pins, mountPath: /var/lib/trill/bpf}
- {name: socket, mountPath: /run/trill}
# At the node's own path, where the runtime tells us to find an IPAM plugin.
- {name: cni-bin, mountPath: {{ quote .Values.paths.cniBin }}}
- {name: cni-conf, mountPath: /host/cni-conf}
# The runtime makes a container's own /proc/sys read-only.
- {name: net-sysctls, mountPath: /host/net-sysctls}
# Propagation shows us the namespaces of pods that start later.
- {name: netns, mountPath: {{ quote .Values.paths.netns }}, mountPropagation: HostToContainer}
{{- end }}

{{- define "trill.nodeVolumes" -}}
- name: state
  hostPath: {path: {{ quote .Values.paths.state }}, type: DirectoryOrCreate}
# A bpffs that the agent mounted would end with its pod, and only a privileged pod can mount one for the node.
- name: pins
  hostPath: {path: {{ printf "%s/trill" .Values.paths.bpffs | quote }}, type: DirectoryOrCreate}
- name: socket
  hostPath: {path: /run/trill, type: DirectoryOrCreate}
- name: cni-bin
  hostPath: {path: {{ quote .Values.paths.cniBin }}, type: DirectoryOrCreate}
- name: cni-conf
  hostPath: {path: {{ quote .Values.paths.cniConf }}, type: DirectoryOrCreate}
- name: net-sysctls
  hostPath: {path: /proc/sys/net, type: Directory}
- name: netns
  hostPath: {path: {{ quote .Values.paths.netns }}, type: DirectoryOrCreate}
{{- end }}
