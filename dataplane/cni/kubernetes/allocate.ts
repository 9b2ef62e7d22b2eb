import { CLAIM_CONFIDENCE, type Owner, unicastMac } from '../../../crds/interface-address.ts';
import { claimName } from '../../../crds/names.ts';
import type { InterfaceAddressObject as Entry } from '../../../crds/status.ts';
import type { Mac } from '../../wire/ids.ts';
import { type Claim, firstAddress } from '../addressing.ts';
import { CniError, ErrorCode } from '../errors.ts';
import { isIpv6 } from '../ip.ts';
import { macForAddress } from '../naming.ts';
import { type ClaimStore, howToRelease } from './claim-store.ts';
import type { Lists } from './listings.ts';
import { lockOf, locksOf } from './locks.ts';
import { Pool, type Subnets } from './pool.ts';

/** After so many collisions the label is likely to be crowded, and a listing is the shorter way. */
const BLIND_PROBES = 4;
const BY_AN_ADMIN = "in use by an admin's entry";

/** Addresses here are without prefix lengths. */
export interface Wish {
  label: string;
  settings: Subnets;
  /** The same for each incarnation of the owner. */
  holder: string;
  /** The holder has no earlier claim, so none need be looked for. */
  newcomer?: boolean;
  owner: Owner;
  node: string;
  port?: string;
  ips: string[];
  /** No family is to be added to `ips`. */
  exact?: boolean;
  mac?: Mac;
  macFor(ips: string[]): Mac;
  /** Whether an existing claim is the owner's to take over. */
  mayTake(existing: Entry): Promise<boolean>;
  usedHere?(): Set<string>;
  reserve?(candidate: Claim): Promise<void>;
  /** Called once a candidate's objects all exist, for a check that can run beside the last one here. */
  onLocked?(): void;
}

type Taker = Pick<Wish, 'holder' | 'owner' | 'node' | 'port' | 'mac' | 'mayTake' | 'onLocked'>;

/** Takes addresses for one interface throughout the cluster: those asked for, those it had, or free ones. */
export async function allocate(store: ClaimStore, wish: Wish, lists: Lists = store): Promise<Claim> {
  const { label } = wish;
  const pool = new Pool(label, wish.settings);
  const [configured, earlier] = await Promise.all([
    lists.ofAdmins(label),
    wish.newcomer ? [] : store.ofHolder(wish.holder),
  ]);
  const asked = [...wish.ips, ...(wish.mac ? [wish.mac] : [])];
  for (const address of asked) {
    const name = configured.has(address) ? await store.adminWith(label, address) : undefined;
    if (name !== undefined) throw refusal(label, address, BY_AN_ADMIN, name);
  }
  const before = await earlierClaim(wish, earlier);
  // With no address for it to follow, the MAC itself is kept.
  const keptMac = before?.ips?.length ? undefined : unicastMac.safeParse(before?.mac).data;
  let kept = unaskedFamilies(wish, before?.ips).filter((ip) => pool.has(ip) && !configured.has(ip));
  const locked = new Set<string>();
  for (let probe = 0; ; probe++) {
    if (probe === BLIND_PROBES) for (const name of await lists.namesIn(label)) locked.add(name);
    const here = wish.usedHere?.();
    const isFree = (ip: string): boolean =>
      !configured.has(ip) && !here?.has(ip) && !locked.has(lockOf(label, ip));
    const ips = wish.exact ? wish.ips : pool.complete([...wish.ips, ...kept], isFree);
    const candidate = {
      label,
      ips,
      mac: wish.mac ?? (ips.length === 0 ? keptMac : undefined) ?? wish.macFor(ips),
    };
    await wish.reserve?.(candidate);
    const obstacle = await lockAll(store, wish, candidate);
    if (!obstacle) {
      await dropSuperseded(store, wish.node, earlier, candidate);
      return candidate;
    }
    let { name } = obstacle.metadata;
    const first = firstAddress(ips);
    if (name === claimName(label, candidate.mac) || !locksOf(candidate).includes(name)) {
      if (wish.mac || first === undefined || wish.ips.includes(first))
        throw inUse(label, candidate.mac, obstacle);
      // Another address gives another MAC.
      name = lockOf(label, first);
    }
    const refused = wish.ips.find((ip) => lockOf(label, ip) === name);
    if (refused !== undefined) throw inUse(label, refused, obstacle);
    locked.add(name);
    kept = kept.filter((ip) => lockOf(label, ip) !== name);
  }
}

async function earlierClaim(wish: Wish, earlier: Entry[]): Promise<Entry['spec'] | undefined> {
  for (const claim of earlier)
    if (claim.spec.label === wish.label && (await wish.mayTake(claim))) return claim.spec;
  return undefined;
}

function unaskedFamilies(wish: Wish, ips: string[] = []): string[] {
  return ips.filter((ip) => !wish.ips.some((asked) => isIpv6(asked) === isIpv6(ip)));
}

/** All of the candidate's objects, or none and the one that stood in the way. Each lists every address. */
export async function lockAll(store: ClaimStore, wish: Taker, candidate: Claim): Promise<Entry | undefined> {
  const { holder, node, port, owner } = wish;
  const spec = { ...candidate, node, port, owner, confidence: CLAIM_CONFIDENCE };
  const taken: { held: Entry; created: boolean }[] = [];
  // Looked for beforehand too, so that the directory is not told of a MAC that is plainly another's.
  let obstacle = wish.mac && (await rivalForMac(store, wish, candidate));
  if (obstacle) return obstacle;
  for (const name of locksOf(candidate)) {
    const outcome = await store.lock(name, holder, spec, (existing) => wish.mayTake(existing));
    if ('obstacle' in outcome) {
      obstacle = outcome.obstacle;
      break;
    }
    taken.push(outcome);
  }
  if (!obstacle) wish.onLocked?.();
  obstacle ??= await rivalForMac(store, wish, candidate);
  if (!obstacle) return undefined;
  for (const { held, created } of taken) await store.release(held, created ? 'delete' : howToRelease(held));
  return obstacle;
}

/**
 * A fixed MAC and an equal one that derives from an address have different locks. Each side looks for the other
 * after it has written its own, so at least one of them sees the clash.
 */
async function rivalForMac(store: ClaimStore, wish: Taker, candidate: Claim): Promise<Entry | undefined> {
  const { label, mac } = candidate;
  const derives = (ips: string[] = []): boolean => {
    const first = firstAddress(ips);
    return first !== undefined && macForAddress(label, first) === mac;
  };
  let rivals: (Entry | undefined)[] = [];
  if (derives(candidate.ips)) rivals = [await store.get(claimName(label, mac))];
  else if (wish.mac) rivals = (await store.withMac(label, mac)).filter(({ spec }) => derives(spec.ips));
  for (const rival of rivals) if (rival && !(await wish.mayTake(rival))) return rival;
  return undefined;
}

/** A pod's claim that is not parked may still be in use, and is for its own node to release. */
async function dropSuperseded(
  store: ClaimStore,
  node: string,
  earlier: Entry[],
  current: Claim,
): Promise<void> {
  const names = locksOf(current);
  for (const claim of earlier) {
    if (names.includes(claim.metadata.name) || !(claim.spec.parked || claim.spec.owner?.kind === 'Node'))
      continue;
    await store.discard(claim, node);
  }
}

export function inUse(label: string, address: string, { metadata, spec }: Entry): CniError {
  const { owner, parked, node } = spec;
  const state =
    owner?.kind === 'Pod'
      ? `${parked ? 'kept for' : 'in use by'} pod ${owner.namespace}/${owner.name}${parked ? '' : ` on node ${node}`}`
      : owner
        ? `in use by node ${owner.name}`
        : BY_AN_ADMIN;
  return refusal(label, address, state, metadata.name);
}

function refusal(label: string, address: string, state: string, name: string): CniError {
  return new CniError(ErrorCode.inUse, `label "${label}": ${address} is ${state} (InterfaceAddress ${name})`);
}
