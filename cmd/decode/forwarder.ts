// What Appointed Forwarders tell each other outside Hellos (RFC 8139 §6.2 and §10).
import { formatNickname } from '../../dataplane/wire/ids.ts';
import { decodePortShutdown } from '../../dataplane/wire/port-shutdown.ts';
import { formatRuns } from '../../dataplane/wire/tlv/bitmap.ts';
import { pairsInBitmap, vlansInBitmap } from '../../dataplane/wire/tlv/forwarder.ts';
import type { ForwarderSubTlv } from '../../dataplane/wire/tlv/types.ts';
import { spaced } from './phrases.ts';
import { reportRejection, type Field, type Report } from './report.ts';

export function forwarderFields(tlv: ForwarderSubTlv): Field[] {
  if (tlv.kind === 'appointment-bitmap' || tlv.kind === 'appointment-list') {
    const vlans = tlv.kind === 'appointment-list' ? tlv.vlans : vlansInBitmap(tlv);
    return [['appoints', `${formatNickname(tlv.nickname)} for vlan ${formatRuns(vlans)}`]];
  }
  const pairs = tlv.kind === 'fgl-vlan-pairs' ? tlv.pairs : pairsInBitmap(tlv);
  return pairs.map(({ vlan, fgl }) => ['maps', `vlan ${vlan} to fgl ${fgl}`]);
}

export function reportPortShutdown(payload: Buffer): Report {
  const message = decodePortShutdown(payload);
  if (!message.ok) return reportRejection('Port-Shutdown', message);
  const { ports } = message;
  return { heading: 'Port-Shutdown', fields: [['ports', spaced(ports)]], json: { ports }, problems: [] };
}
