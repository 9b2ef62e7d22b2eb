import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import type { Csnp, Lsp, Pdu, Psnp } from '../../dataplane/wire/pdu.ts';
import { TLV_CORRUPTIONS } from '../../dataplane/wire/tlv/types.ts';
import { counted, hex, listed } from './phrases.ts';
import { reportRejection } from './report.ts';
import type { Field, Report } from './report.ts';
import { entryField, scopeName, tlvFields } from './tlv.ts';

export function reportPdu(bytes: Buffer): Report {
  const result = decodePdu(bytes);
  if (!result.ok) {
    const report = reportRejection('IS-IS PDU', result);
    return 'pduType' in result
      ? { ...report, heading: `IS-IS PDU of unknown type ${result.pduType}` }
      : report;
  }
  const { pdu, ignored } = result;
  const [heading, ...header] = describeHeader(pdu);
  return {
    heading,
    fields: [...header, ...tlvFields(pdu.tlvs)],
    json: { isis: pdu },
    problems: ignored.filter(({ reason }) => TLV_CORRUPTIONS.some((corruption) => corruption === reason)),
  };
}

function floodingName({ kind, level, scope }: Lsp | Csnp | Psnp): string {
  return `${scope === undefined ? `L${level} ` : `${scopeName(scope)} FS-`}${kind.toUpperCase()}`;
}

function describeHeader(pdu: Pdu): [heading: string, ...fields: Field[]] {
  switch (pdu.kind) {
    case 'lan-hello':
      return [
        `L${pdu.level} LAN Hello from ${pdu.source}`,
        ['hello', `hold ${pdu.holdingTime}s, priority ${pdu.priority}, LAN ID ${pdu.lanId}`],
      ];
    case 'p2p-hello':
      return [
        `P2P Hello from ${pdu.source}`,
        ['hello', `hold ${pdu.holdingTime}s, circuit ${pdu.localCircuitId}`],
      ];
    case 'lsp': {
      const state = listed(
        `${pdu.sequence}`,
        `lifetime ${pdu.lifetime}s`,
        `checksum ${hex(pdu.checksum, 4)}`,
        pdu.overload && 'overload',
        pdu.highPriority && 'high priority',
        pdu.attached !== undefined && 'attached',
        pdu.partitionRepair && 'partition repair',
      );
      return [`${floodingName(pdu)} ${pdu.id}${pdu.lifetime === 0 ? ' purge' : ''}`, ['sequence', state]];
    }
    case 'csnp':
    case 'psnp': {
      const unsupported = pdu.kind === 'psnp' && pdu.unsupported;
      const content = unsupported ? 'scope unsupported' : counted(pdu.entries.length, 'entry', 'entries');
      const range: Field[] = pdu.kind === 'csnp' ? [['range', `${pdu.start} to ${pdu.end}`]] : [];
      return [
        `${floodingName(pdu)} from ${pdu.source}, ${content}`,
        ...range,
        ...pdu.entries.map(entryField),
      ];
    }
    case 'mtu-probe':
      return [`MTU-probe from ${pdu.probeSource}, ${pdu.size} bytes`, ['probe', hex(pdu.probeId, 12)]];
    case 'mtu-ack':
      return [
        `MTU-ack from ${pdu.ackSource}, ${pdu.size} bytes`,
        ['probe', `${hex(pdu.probeId, 12)} from ${pdu.probeSource}`],
      ];
  }
}
