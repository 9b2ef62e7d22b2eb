// The frames that carry BFD over one hop (RFC 7175 §3 and §4).
import { ANY_RBRIDGE, CHANNEL_PROTOCOL, encodeChannel } from '../../wire/channel.ts';
import { ALL_EGRESS_RBRIDGES, encodeFrame, ETHERTYPE } from '../../wire/ethernet.ts';
import { macOfSystem, type Mac, type Nickname, type SystemId } from '../../wire/ids.ts';
import { vlanLabel } from '../../wire/label.ts';
import { encodeTrillData } from '../../wire/trill-data.ts';
import { UNTAGGED_VLAN } from '../forwarding-state.ts';

export const BFD_HOP_COUNT = 0x3f;
const PRIORITY = 7;

export interface Addressing {
  readonly system: SystemId;
  readonly nickname: Nickname;
  readonly source: Mac;
  readonly destination: Mac;
  readonly vlan: number;
}

export function bfdFrame(kind: 'control' | 'echo', addressing: Addressing, data: Buffer): Buffer {
  const { system, nickname, source, destination, vlan } = addressing;
  const echo = kind === 'echo';
  const protocol = echo ? CHANNEL_PROTOCOL.bfdEcho : CHANNEL_PROTOCOL.bfdControl;
  const payload = encodeTrillData({
    header: {
      multiDestination: false,
      hopCount: BFD_HOP_COUNT,
      egress: echo ? nickname : ANY_RBRIDGE,
      ingress: nickname,
    },
    inner: {
      destination: ALL_EGRESS_RBRIDGES,
      source: macOfSystem(system),
      label: vlanLabel(1),
      priority: PRIORITY,
      ethertype: ETHERTYPE.channel,
      payload: encodeChannel({
        protocol,
        silent: true,
        multiHop: echo,
        native: false,
        error: 0,
        payload: data,
      }),
    },
  });
  const tag = vlan === UNTAGGED_VLAN ? undefined : { vlan, priority: PRIORITY };
  return encodeFrame({ destination, source, tag, ethertype: ETHERTYPE.trill, payload });
}
