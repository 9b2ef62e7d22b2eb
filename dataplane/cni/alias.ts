// A port's alias tells an admin whose it is, and holds what a damaged record needs and the kernel lacks:
//
//   trill-cni LABEL POD-OR-CONTAINER IFNAME [for=IFNAME] [mtu=N] [network=NAME] [container=ID] [uid=UID]
import type { AttachmentRecord } from './records.ts';

const MARK = 'trill-cni';
const ALIAS_LIMIT = 255;

export type AliasFacts = Pick<
  AttachmentRecord,
  'label' | 'ifname' | 'pod' | 'extraOf' | 'mtuCap' | 'podUid'
> &
  Partial<Pick<AttachmentRecord, 'network' | 'containerId'>>;

/** Words that do not fit are left out whole, from the end. */
export function formatAlias(facts: AliasFacts): string {
  const { label, pod, containerId, ifname, extraOf, mtuCap, network, podUid } = facts;
  const named = { for: extraOf, mtu: mtuCap, network, container: pod && containerId, uid: podUid };
  const words = [
    MARK,
    label,
    pod ?? containerId ?? '?',
    ifname,
    ...Object.entries(named).flatMap(([key, value]) => (value === undefined ? [] : `${key}=${value}`)),
  ].map((word) => word.replace(/[^!-~]/g, '?'));
  while (words.join(' ').length > ALIAS_LIMIT) words.pop();
  return words.join(' ');
}

/** Undefined unless it is ours and names a label. */
export function parseAlias(alias: string): AliasFacts | undefined {
  const [mark, label, owner, ifname = '', ...rest] = alias.split(' ');
  if (mark !== MARK || !label) return undefined;
  const named = (key: string): string | undefined =>
    rest.find((word) => word.startsWith(`${key}=`))?.slice(key.length + 1);
  const container = named('container');
  const isPod = container !== undefined || owner?.includes('/');
  const mtu = named('mtu') ?? '';
  return {
    label,
    ifname,
    pod: isPod ? owner : undefined,
    containerId: isPod ? container : owner,
    network: named('network'),
    extraOf: named('for'),
    mtuCap: /^[1-9]\d{1,4}$/.test(mtu) ? Number(mtu) : undefined,
    podUid: named('uid'),
  };
}
