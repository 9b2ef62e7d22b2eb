import type { Branded } from './ids.ts';

/**
 * A VLAN or a fine-grained label. The two are separate spaces (RFC 7172 §3): a VLAN is its own ID, and an
 * FGL is its 24 bits with bit 24 set. The kernel's maps use the same form.
 */
export type DataLabel = Branded<number, 'DataLabel'>;

export const HIGHEST_VLAN = 0xffe;
export const HIGHEST_FGL = 0xff_ffff;
const FGL_BIT = 0x100_0000;

/** 0x000 and 0xFFF fit the field, and name no VLAN. */
export function isVlanId(id: number): boolean {
  return id >= 1 && id <= HIGHEST_VLAN;
}

export function vlanLabel(vlan: number): DataLabel {
  return vlan as DataLabel;
}

export function fglLabel(fgl: number): DataLabel {
  return (FGL_BIT | fgl) as DataLabel;
}

export function isFgl(label: DataLabel): boolean {
  return label >= FGL_BIT;
}

/** The VLAN ID or the 24-bit FGL. */
export function labelNumber(label: DataLabel): number {
  return label & HIGHEST_FGL;
}

export function formatLabel(label: DataLabel): string {
  return `${isFgl(label) ? 'fgl' : 'vlan'} ${labelNumber(label)}`;
}

/** What a station's packet grows by inside a link's MTU: TRILL header, inner MACs, label and ethertype. */
export function encapsulationOverhead(label: DataLabel): number {
  return 6 + 12 + (isFgl(label) ? 8 : 4) + 2;
}
