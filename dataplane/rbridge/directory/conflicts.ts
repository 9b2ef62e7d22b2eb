import { formatNickname, type Mac, type Nickname } from '../../wire/ids.ts';
import { formatLabel, type DataLabel } from '../../wire/label.ts';
import type { Topology } from '../topology/topology.ts';
import type { Claim } from './claim-rows.ts';
import { nicknameOf, type Conflict } from './claims.ts';

export interface ClaimReport {
  readonly mac: Mac;
  /** Where it says that the station is. */
  readonly node: string;
  readonly source: 'configured' | 'announced';
  /** The server that pushed it, or the RBridge that announced it. */
  readonly by: string;
  readonly confidence: number;
}

export interface ConflictReport {
  readonly label: string;
  readonly address: string;
  readonly winner: ClaimReport;
  readonly loser: ClaimReport;
}

export function describeClaim(claim: Claim, topology: Topology | undefined): ClaimReport {
  const name = (nickname: Nickname): string =>
    topology?.holders.get(nickname)?.vertex.node.hostname ?? formatNickname(nickname);
  const { mac, confidence, directory, claimant } = claim;
  const by = claimant.nickname ? name(claimant.nickname) : claimant.system;
  return {
    mac,
    node: name(nicknameOf(claim)),
    source: directory ? 'configured' : 'announced',
    by,
    confidence,
  };
}

export function describeConflict(
  label: DataLabel,
  { address, winner, loser }: Conflict,
  topology: Topology | undefined,
): ConflictReport {
  return {
    label: formatLabel(label),
    address,
    winner: describeClaim(winner, topology),
    loser: describeClaim(loser, topology),
  };
}

export function conflictSentence({ label, address, winner, loser }: ConflictReport): string {
  const phrase = ({ mac, node, source, confidence }: ClaimReport): string =>
    `${mac} on ${node} (${source}, confidence ${confidence})`;
  return `${label}: ${address} is claimed twice, as ${phrase(winner)}, which is used, and as ${phrase(loser)}: remove one`;
}
