// Names that users and other versions rely on.
import { createHash } from 'node:crypto';
import { ipv6Groups } from '../dataplane/wire/ip-address.ts';
import { GROUP } from './api.ts';

export const IN_USE_FINALIZER = `${GROUP}/in-use`;

/** On a pod. A namespace may have `label`. */
export const ANNOTATIONS = {
  label: `${GROUP}/label`,
  extraLabels: `${GROUP}/extra-labels`,
  ips: `${GROUP}/ips`,
  mac: `${GROUP}/mac`,
} as const;

/** Leaves room for the longest address in a name of 253 characters. */
const LONGEST_PREFIX = 213;
const HASH_LENGTH = 32;

/**
 * The name of the claim to an address, such as `blue.10-10-0-5`. Creating it is the lock, so every version
 * must derive the same one. `address` is an IP address in canonical form, or a MAC on a label with no subnets.
 */
export function claimName(label: string, address: string): string {
  const isMac = /^(?:[\da-f]{2}:){5}[\da-f]{2}$/.test(address);
  const parts =
    address.includes(':') && !isMac
      ? ipv6Groups(address).map((group) => group.toString(16))
      : address.split(/[.:]/);
  return `${shortened(label)}.${parts.join('-')}`;
}

function shortened(label: string): string {
  if (label.length <= LONGEST_PREFIX) return label;
  const hash = createHash('sha256').update(label).digest('hex').slice(0, HASH_LENGTH);
  return label.slice(0, LONGEST_PREFIX - HASH_LENGTH) + hash;
}
