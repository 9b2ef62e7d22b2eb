import {
  fragmentOf,
  isisId,
  isPseudonode,
  nodeOf,
  systemOf,
  type IsisId,
  type LspId,
  type Nickname,
  type SystemId,
} from '../../wire/ids.ts';
import { fglLabel, vlanLabel } from '../../wire/label.ts';
import type { Lsp } from '../../wire/pdu.ts';
import { interestedRanges } from '../../wire/tlv/interest.ts';
import { TRILL_CAPABILITIES, type CapabilitySubTlv, type Tlv, type TreeIds } from '../../wire/tlv/types.ts';
import { SMALLEST_LINK_MTU } from '../config.ts';
import { LspGroups } from '../flooding/lsp-groups.ts';
import { readGroups } from '../multicast/listeners.ts';
import { isFrozenMark } from '../restart/frozen-mark.ts';
import { GraphBuilder } from './graph-builder.ts';
import type { Graph } from './graph.ts';
import type { CampusNode, ReportedLink } from './node.ts';

/** Reads the core link-state database as RBridges and pseudonodes, each from all its fragments. */
export class Campus {
  private readonly fragments = new LspGroups<IsisId>();
  private readonly extended = new LspGroups<IsisId>();
  private readonly read = new Map<IsisId, CampusNode>();
  private readonly graphs = new GraphBuilder();
  private readonly unsafe = new Set<SystemId>();
  private readonly stale = new Set<IsisId>();

  /** Returns whether it says anything new, which a refresh does not. */
  update(id: LspId, lsp: Lsp | undefined): boolean {
    const node = nodeOf(id);
    const before = this.fragments.get(node, id);
    this.fragments.set(node, id, lsp);
    const news = before && lsp ? contentOf(before) !== contentOf(lsp) : before !== lsp;
    if (news) this.stale.add(node);
    return news;
  }

  /** An E-L1FS LSP may hold any capability but the version (RFC 7780 §8.1.2). */
  updateExtended(id: LspId, lsp: Lsp | undefined): void {
    const node = isisId(systemOf(id));
    this.extended.set(node, id, lsp);
    this.stale.add(node);
  }

  /** Those that have an LSP number zero: the other fragments count only with it (RFC 1142 §7.2.5). */
  get nodes(): ReadonlyMap<IsisId, CampusNode> {
    this.readStale();
    return this.read;
  }

  /** The RBridges whose LSP number zero does not say that they are FGL-safe. */
  get fglUnsafe(): ReadonlySet<SystemId> {
    this.readStale();
    return this.unsafe;
  }

  /** Absent until `self` is among the nodes. */
  graphFrom(self: IsisId): Graph | undefined {
    this.readStale();
    return this.graphs.build(self);
  }

  private readStale(): void {
    for (const id of this.stale) {
      const lsps = this.fragments.of(id);
      const [first] = lsps;
      const extended = this.extended.of(id).flatMap(({ tlvs }) => tlvs);
      const node = first && fragmentOf(first.id) === 0 ? readNode(id, first, lsps, extended) : undefined;
      if (node) this.read.set(id, node);
      else this.read.delete(id);
      this.graphs.set(id, node);
      if (isPseudonode(id)) continue;
      if (node && !node.fglSafe) this.unsafe.add(node.system);
      else this.unsafe.delete(systemOf(id));
    }
    this.stale.clear();
  }
}

function contentOf({ overload, tlvs }: Lsp): string {
  return JSON.stringify([overload, tlvs.filter(({ kind }) => kind !== 'authentication')]);
}

const OAM_FLAGS = TRILL_CAPABILITIES.oam | TRILL_CAPABILITIES.backwardsCompatibleOam;

function readNode(id: IsisId, first: Lsp, lsps: readonly Lsp[], extended: readonly Tlv[]): CampusNode {
  const tlvs = lsps.flatMap((lsp) => lsp.tlvs);
  const capabilities = [...tlvs, ...extended].flatMap(capabilitiesIn);
  const versions = first.tlvs.flatMap(capabilitiesIn).filter((subTlv) => subTlv.kind === 'trill-version');
  const trees = capabilities.find((subTlv) => subTlv.kind === 'trees');
  const sizes = tlvs.flatMap((tlv) => (tlv.kind === 'lsp-buffer-size' ? [tlv.size] : []));
  const lists = (kind: TreeIds['kind']): Nickname[] =>
    joinTreeIds(capabilities.filter((subTlv): subTlv is TreeIds => subTlv.kind === kind));
  return {
    id,
    system: systemOf(id),
    hostname: tlvs.find((tlv) => tlv.kind === 'hostname')?.name,
    overloaded: first.overload,
    fglSafe: versions.length > 0 && versions.every((each) => each.capabilities & TRILL_CAPABILITIES.fglSafe),
    oamCapable:
      versions.length > 0 &&
      versions.every((each) => (each.capabilities & OAM_FLAGS) === TRILL_CAPABILITIES.oam),
    // RFC 7176 §4.5
    bufferSize: Math.max(SMALLEST_LINK_MTU, sizes.length > 0 ? Math.min(...sizes) : 0),
    links: readLinks(tlvs),
    nicknames: capabilities.flatMap((subTlv) => (subTlv.kind === 'nicknames' ? subTlv.records : [])),
    trees: {
      compute: trees?.toCompute ?? 1,
      able: trees?.maximum ?? 1,
      use: trees?.toUse ?? 1,
      roots: lists('tree-roots'),
      useRoots: lists('trees-used'),
    },
    interests: capabilities.flatMap(readInterest),
    groups: readGroups([...tlvs, ...extended]),
    channelProtocols: capabilities.flatMap((subTlv) =>
      subTlv.kind === 'channel-protocols' ? subTlv.protocols : [],
    ),
    vlanGroups: capabilities.flatMap((subTlv) => (subTlv.kind === 'vlan-group' ? [subTlv] : [])),
  };
}

function capabilitiesIn(tlv: Tlv): readonly CapabilitySubTlv[] {
  const applies = tlv.kind === 'router-capability' || (tlv.kind === 'mt-capability' && tlv.topology === 0);
  return applies ? tlv.subTlvs : [];
}

function readLinks(tlvs: readonly Tlv[]): Map<IsisId, ReportedLink> {
  const links = new Map<IsisId, ReportedLink>();
  for (const tlv of tlvs) {
    if (tlv.kind !== 'is-reachability') continue;
    for (const { id, metric, subTlvs } of tlv.neighbors) {
      const tested = subTlvs.find((subTlv) => subTlv.kind === 'mtu');
      const mtu = tested && tested.mtu >= SMALLEST_LINK_MTU ? tested.mtu : undefined;
      if (metric < (links.get(id)?.cost ?? Infinity))
        links.set(id, { cost: metric, mtu, frozen: subTlvs.some(isFrozenMark) });
    }
  }
  return links;
}

/** In order of tree number. A number with two different roots has neither (RFC 7176 §2.3.4). */
function joinTreeIds(lists: readonly TreeIds[]): Nickname[] {
  const byNumber = new Map<number, Nickname | undefined>();
  for (const { firstTree, nicknames } of lists) {
    nicknames.forEach((nickname, index) => {
      const disputed = byNumber.has(firstTree + index) && byNumber.get(firstTree + index) !== nickname;
      byNumber.set(firstTree + index, disputed ? undefined : nickname);
    });
  }
  return [...byNumber].sort(([a], [b]) => a - b).flatMap(([, nickname]) => nickname ?? []);
}

function readInterest(subTlv: CapabilitySubTlv): CampusNode['interests'] {
  if (subTlv.kind !== 'interested-vlans' && subTlv.kind !== 'interested-labels') return [];
  const toLabel = subTlv.kind === 'interested-vlans' ? vlanLabel : fglLabel;
  return interestedRanges(subTlv).map(({ start, end }) => ({
    first: toLabel(start),
    last: toLabel(end),
    esadi: subTlv.esadi ?? false,
    routers: { ipv4: subTlv.ipv4MulticastRouter, ipv6: subTlv.ipv6MulticastRouter },
    lostCounter: subTlv.lostCounter,
    rootBridges: subTlv.rootBridges,
  }));
}
