// What must hold of every frame that comes out, whatever the model says.
import assert from 'node:assert/strict';
import { ip } from '../../datapath/frames.ts';
import type { End } from '../../datapath/test-bed.ts';
import { LANS, NEIGHBORS, OWN_NICKNAME, PODS, type Label } from './campus.ts';
import {
  bytes,
  isTagged,
  isTrills,
  linkLocalOf,
  number,
  readNative,
  UNSPECIFIED,
  type Native,
} from './reading.ts';

/** The label that a frame is in on this cable, and the station's frame. */
function unwrap(end: End, frame: string): { label: Label | undefined; native: Native; ingress?: string } {
  const pod = PODS.find((each) => each.end === end);
  if (pod) return { label: pod.label, native: readNative(frame) };
  const tagged = bytes(frame, 12, 2) === '8100';
  const native = readNative(tagged ? bytes(frame, 0, 12) + bytes(frame, 16) : frame);
  const lan = LANS.find((each) => each.end === end);
  if (lan) return { label: lan.vlans.get((tagged && number(frame, 14, 2) & 0xfff) || lan.untagged), native };
  const inner = bytes(native.payload, number(native.payload, 1) & 0x40 ? 10 : 6);
  const [, macs = '', vlan, high = '', low = '', rest = ''] =
    /^(.{24})(?:8100.(...)|893b.(...)893b.(...))(.*)/.exec(inner) ?? [];
  return { label: vlan ?? high + low, native: readNative(macs + rest), ingress: bytes(native.payload, 4, 2) };
}

export function checkInvariants(from: End, frame: string, arrivals: [End, string][]): void {
  const { label } = unwrap(from, frame);
  const pod = PODS.find(({ end }) => end === from);
  for (const [end, arrived] of arrivals) {
    const out = unwrap(end, arrived);
    assert.equal(out.label, label, `a frame left its label at ${end}`);
    assert.notEqual(end, 'lanToo', 'a port on standby sent a frame');
    if (end === from || NEIGHBORS.some((link) => link.end === from)) continue;
    const { from: source, type, payload } = out.native;
    assert(!isTagged(out.native) && !isTrills(out.native), `a station's tag or TRILL frame reached ${end}`);
    assert.equal(out.ingress ?? OWN_NICKNAME, OWN_NICKNAME, 'a station chose its ingress nickname');
    if (!pod?.ips) continue;
    assert.equal(source, pod.mac, `a forged MAC reached ${end}`);
    const claimed = {
      '0800': bytes(payload, 12, 4),
      '0806': bytes(payload, 14, 4),
      '86dd': bytes(payload, 8, 16),
    }[type];
    const allowed = [...pod.ips.map(ip), linkLocalOf(pod.mac), '00000000', UNSPECIFIED];
    assert(!claimed || pod.ips.length === 0 || allowed.includes(claimed), `a forged address reached ${end}`);
  }
}
