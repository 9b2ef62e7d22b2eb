import { decodeBfd } from '../../dataplane/wire/bfd.ts';
import { hex, listed } from './phrases.ts';
import { reportRejection, type Field, type Report } from './report.ts';

/** RFC 5880 §4.1 */
const DIAGNOSTICS = [
  undefined,
  'detection time expired',
  'echo failed',
  'neighbor signalled down',
  'forwarding plane reset',
  'path down',
  'concatenated path down',
  'administratively down',
  'reverse concatenated path down',
];

export function reportBfd(payload: Buffer): Report {
  const packet = decodeBfd(payload);
  if (!packet.ok) return reportRejection('BFD Control', packet);
  const { control, signature, authenticated } = packet;
  const { state, diagnostic, poll, final, demand } = control;
  const ms = (microseconds: number): string => `${microseconds / 1000} ms`;
  const reason = diagnostic < DIAGNOSTICS.length ? DIAGNOSTICS[diagnostic] : `diagnostic ${diagnostic}`;
  const unknown = authenticated ? 'of another type' : 'none';
  const fields: Field[] = [
    ['state', listed(state, reason, poll && 'poll', final && 'final', demand && 'demand')],
    ['discriminators', `mine ${hex(control.myDiscriminator, 8)}, yours ${hex(control.yourDiscriminator, 8)}`],
    ['sends', `every ${ms(control.desiredMinTx)}, times ${control.detectMultiplier}`],
    ['takes', `every ${ms(control.requiredMinRx)}, echoes every ${ms(control.requiredMinEchoRx)}`],
    ['security', signature ? `key ${signature.keyId}, sequence ${signature.sequence}` : unknown],
  ];
  return { heading: 'BFD Control', fields, json: { bfd: { ...control, ...signature } }, problems: [] };
}
