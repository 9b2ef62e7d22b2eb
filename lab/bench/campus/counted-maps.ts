import { Datapath } from '../../../dataplane/agent/datapath/datapath.ts';
import { BpfMap } from '../../../dataplane/linux/bpf/map.ts';
import { listLinks } from '../../../dataplane/linux/netlink/links.ts';
import { RouteSocket } from '../../../dataplane/linux/netlink/socket.ts';
import { inNamespace } from '../../../dataplane/linux/netns.ts';
import type { ForwardingState } from '../../../dataplane/rbridge/forwarding-state.ts';
import type { Mac, PortId } from '../../../dataplane/wire/ids.ts';
import { namespacePath } from '../../layout.ts';
import { pinnedBytes } from '../pinned-maps.ts';

const MAPS = [
  'neighbors',
  'routes',
  'reverse_paths',
  'branches',
  'group_branches',
  'uplinks',
  'settings',
] as const;

interface Calls {
  count: number;
}

export interface Written {
  readonly tookMs: number;
  /** Updates and deletions that reached the kernel. */
  readonly writes: number;
  /** Entries in which the kernel's maps differ from what they were. */
  readonly differing: number;
}

/** The agent's data path, in a lab node whose own agent has gone. It counts every map's writes in this process. */
export function countedDatapath(namespace: string, stateDir: string): { write: Write; close(): void } {
  const datapath = inNamespace(namespacePath(namespace), () => openDatapath(stateDir));
  const calls = countWrites();
  let held = snapshot(stateDir);
  return {
    write(state) {
      const [before, writesBefore, started] = [held, calls.count, performance.now()];
      datapath.setForwarding(state);
      const tookMs = performance.now() - started;
      held = snapshot(stateDir);
      const keys = new Set([...before.keys(), ...held.keys()]);
      const differing = [...keys].filter((key) => before.get(key) !== held.get(key)).length;
      return { tookMs, writes: calls.count - writesBefore, differing };
    },
    close: () => datapath.close(),
  };
}

export type Write = (state: ForwardingState) => Written;

function openDatapath(stateDir: string): Datapath {
  const netlink = new RouteSocket();
  const uplinks = listLinks(netlink).filter(({ name }) => name.startsWith('up'));
  netlink.close();
  const datapath = Datapath.open({ stateDir, onControlFrame: () => undefined });
  datapath.setUplinks(
    uplinks.map(({ index: ifindex, name, mac, mtu, kind }, at) => ({
      port: (at + 1) as PortId,
      ifindex,
      name,
      mac: mac as Mac,
      mtu,
      kind,
    })),
  );
  return datapath;
}

/** Counts below the agent's tables, where entries go to the kernel. */
function countWrites(): Calls {
  const { prototype } = BpfMap;
  const calls = { count: 0 };
  for (const verb of ['set', 'setBatch', 'delete', 'deleteBatch'] as const) {
    const original: (...given: never[]) => unknown = Reflect.get(prototype, verb);
    Reflect.set(prototype, verb, function (this: BpfMap, ...given: unknown[]): unknown {
      // A batch's last argument is its length.
      calls.count += given.find((each) => typeof each === 'number') ?? 1;
      return Reflect.apply(original, this, given) as unknown;
    });
  }
  return calls;
}

function snapshot(stateDir: string): Map<string, string> {
  const entries = new Map<string, string>();
  for (const name of MAPS)
    for (const [key, value] of pinnedBytes(stateDir, name))
      entries.set(`${name} ${key.toString('latin1')}`, value.toString('latin1'));
  return entries;
}
