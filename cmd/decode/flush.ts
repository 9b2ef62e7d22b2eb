import { decodeFlush } from '../../dataplane/wire/flush/decode-flush.ts';
import { formatLabels, formatMacs } from '../../dataplane/wire/flush/flush.ts';
import { formatNickname, isUsableNickname, type Nickname } from '../../dataplane/wire/ids.ts';
import { reportRejection, type Field, type Report } from './report.ts';

/** Shows the three sets that a receiver derives. */
export function reportFlush(bytes: Buffer): Report {
  const result = decodeFlush(bytes);
  if (!result.ok) return reportRejection('Address Flush', result);
  const { form, flush, ignored } = result;
  const [labels, macs] = [formatLabels(flush.labels), formatMacs(flush.macs)];
  return {
    heading: `Address Flush, ${form === 'vlan-blocks' ? 'VLAN blocks' : form}`,
    fields: [
      ['nicknames', flush.nicknames.map(listedNickname).join(', ') || 'the ingress nickname'],
      ['labels', labels === 'all' ? labels : labels.join(', ') || 'none, so nothing is flushed'],
      ['MACs', macs === 'all' ? macs : macs.join(', ')],
      ...ignored.map((part): Field => ['ignored', part]),
    ],
    json: { flush: { form, nicknames: flush.nicknames, labels, macs, ignored } },
    problems: [],
  };
}

function listedNickname(nickname: Nickname): string {
  return formatNickname(nickname) + (isUsableNickname(nickname) ? '' : ' (reserved)');
}
