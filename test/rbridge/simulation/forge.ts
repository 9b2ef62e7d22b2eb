// Frames from an RBridge that is not ours, for what ours would never send.
import { encodePdu } from '../../../dataplane/wire/encode-pdu.ts';
import { ALL_ISIS_RBRIDGES, encodeFrame, ETHERTYPE } from '../../../dataplane/wire/ethernet.ts';

export function frameFrom(source, pdu, fields = {}) {
  const payload = Buffer.isBuffer(pdu) ? pdu : encodePdu(pdu);
  return encodeFrame({
    destination: ALL_ISIS_RBRIDGES,
    source,
    ethertype: ETHERTYPE.isis,
    payload,
    ...fields,
  });
}

export function lsp(id, sequence, tlvs = [], fields = {}) {
  return { kind: 'lsp', level: 1, isType: 1, overload: false, lifetime: 1200, id, sequence, tlvs, ...fields };
}

/** Has a PDU arrive at `to` as if its neighbour `from` had sent it on the link. */
export function inject(link, from, to, pdu) {
  to.receive(link, frameFrom(from.endOn(link).config.mac, pdu));
}

/** Has a node's LSPs say something else, as another implementation's might. */
export function rewriteCapabilities(node, rewrite) {
  const { originator } = node.rbridge.flooding;
  const publish = originator.publish.bind(originator);
  const change = (tlv) =>
    tlv.kind === 'router-capability' ? { ...tlv, subTlvs: tlv.subTlvs.flatMap(rewrite) } : tlv;
  originator.publish = (id, content) =>
    publish(id, content && { ...content, tlvs: content.tlvs.map(change) });
}
