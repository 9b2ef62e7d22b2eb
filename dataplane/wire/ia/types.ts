// The Interface Addresses APPsub-TLV as plain data (RFC 7961 §2, §3).

import type { Nickname } from '../ids.ts';
import type { DataLabel } from '../label.ts';
import type { OpaqueTlv } from '../tlv/types.ts';

/** The draft is draft-ietf-trill-ia-appsubtlv. Nothing on the wire tells the two apart. */
export type IaDialect = 'rfc7961' | 'draft';

export interface Address {
  readonly afn: number;
  /**
   * An IP address in its canonical text, an IPv6/64 as `2001:db8::/64`, a port ID in decimal, and anything
   * else as hex bytes between colons.
   */
  readonly address: string;
}

export interface AfnSize {
  readonly afn: number;
  readonly size: number;
}

export type IaSubTlv =
  | { readonly kind: 'afn-sizes'; readonly sizes: readonly AfnSize[] }
  | ({ readonly kind: 'fixed-address' } & Address)
  | { readonly kind: 'data-label'; readonly label: DataLabel }
  | { readonly kind: 'topology'; readonly topology: number }
  | OpaqueTlv;

/** What holds for every Address Set of one APPsub-TLV. */
export interface IaHeader {
  /** Zero for the RBridge that originates the message. */
  readonly nickname: Nickname;
  /** Up to 254. */
  readonly confidence: number;
  readonly directory: boolean;
  readonly local: boolean;
  /** In the draft alone. */
  readonly notify?: boolean;
}

export interface InterfaceAddresses extends IaHeader {
  readonly kind: 'interface-addresses';
  readonly dialect: IaDialect;
  /** The AFN of each address of a set. */
  readonly template: readonly number[];
  /** The AFNs are listed on the wire. Otherwise the dialect has a well-known value for them. */
  readonly explicit: boolean;
  /** Each address is written as in `Address`. */
  readonly sets: readonly (readonly string[])[];
  readonly subTlvs: readonly IaSubTlv[];
}
