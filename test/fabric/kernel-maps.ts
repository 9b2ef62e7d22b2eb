// A node's pinned maps, read without its agent.
import { join } from 'node:path';
import { pinsFolder } from '../../dataplane/agent/datapath/pins.ts';
import { LAYOUT_VERSION, MAPS } from '../../dataplane/bpf/layout.ts';
import { libbpfFunction, succeeded } from '../../dataplane/linux/bpf/libbpf.ts';
import { BpfMap } from '../../dataplane/linux/bpf/map.ts';
import { close } from '../../dataplane/linux/libc.ts';
import { formatIpv4, formatIpv6 } from '../../dataplane/wire/ip-address.ts';
import { formatLabel } from '../../dataplane/wire/label.ts';
import type { Lab } from '../../lab/lab.ts';

const openPinned = libbpfFunction<(path: string) => number>('int bpf_obj_get(const char *)');

function rowsOf(lab: Lab, node: string, name: string) {
  const { key, value } = MAPS[name];
  const fd = openPinned(join(pinsFolder(lab.node(node).state), `maps-v${LAYOUT_VERSION}`, name));
  succeeded(`open map ${name}`, fd);
  try {
    const entries = [...new BpfMap(name, fd, key.size, value.size).entries()];
    return entries.map((entry) => ({ ...value.read(entry[1], 0), ...key.read(entry[0], 0) }));
  } finally {
    close(fd);
  }
}

/** Such as `vlan 10 02:00:00:00:00:01 behind 2570`. Nickname 0 stands for the node's own pods. */
export function kernelStations(lab: Lab, node: string, map: 'learned' | 'directory'): string[] {
  return rowsOf(lab, node, map)
    .map(({ label, mac, nickname }) => `${formatLabel(label)} ${mac} behind ${nickname}`)
    .sort();
}

/** Such as `vlan 10 10.0.0.1 is 02:00:00:00:00:01`. */
export function kernelBindings(lab: Lab, node: string): string[] {
  return rowsOf(lab, node, 'bindings')
    .map(({ label, address, isIpv6, mac }) => {
      const ip = isIpv6 ? formatIpv6(address) : formatIpv4(address.subarray(0, 4));
      return `${formatLabel(label)} ${ip} is ${mac}`;
    })
    .sort();
}

export function kernelDirectory(lab: Lab, node: string): string[] {
  return [...kernelStations(lab, node, 'directory'), ...kernelBindings(lab, node)];
}
