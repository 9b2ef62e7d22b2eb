// Which uplinks run the XDP program. It is only ever a short cut, so an uplink that refuses it loses nothing else.
import { join } from 'node:path';
import { linkRuns, putLink, releaseLink } from '../../linux/bpf/link.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { IN_DRIVER, reclaimXdpLink } from '../../linux/bpf/xdp-link.ts';
import { listOffloads } from '../../linux/ethtool.ts';
import { hasErrorCode, SystemError } from '../../linux/libc.ts';
import { XdpFeatures } from '../../linux/netlink/xdp-features.ts';
import { NetworkNamespace } from '../../linux/netns.ts';
import type { DatapathOptions, Uplink, XdpMode } from './contract.ts';
import { linksFolder } from './pins.ts';
import { XDP_PROGRAM, XdpProgram } from './xdp-program.ts';

/** No driver splits a frame of this MTU over several buffers. */
const ONE_BUFFER_MTU = 1500;

export class Xdp {
  readonly #object: BpfObject;
  readonly #mode: XdpMode;
  readonly #folder: string;
  /** The kernel takes an exit's index to be of the caller's namespace, which in a callback could be any. */
  readonly #home = NetworkNamespace.current();
  readonly #features = new XdpFeatures(() => {
    if (this.#running.size > 0) this.#home.run(() => this.#followExits());
  });
  /** Loaded when an uplink can first use it. */
  #program: XdpProgram | undefined;
  /** By interface, the MTU of each uplink that runs it. */
  readonly #running = new Map<number, number>();
  /** An attempt can reset a NIC, so a refused one is not made again until the MTU changes. */
  readonly #refusals = new Map<number, { mtu: number; reason: string }>();

  constructor(object: BpfObject, { stateDir, xdp = 'auto' }: DatapathOptions) {
    this.#object = object;
    this.#mode = xdp;
    this.#folder = linksFolder(stateDir);
  }

  /** Why the uplink is not to run it, if it is not. */
  obstacle({ ifindex, name, kind, mtu, access }: Uplink): string | undefined {
    if (this.#mode === 'off') return 'it is switched off';
    // Neither would gain anything for the reset of its NICs, and a bond would refuse members that lack XDP.
    if (access) return 'an access port carries no TRILL Data';
    if (kind === 'bond') return "a bond's frames come to XDP on its members";
    // XDP would cost a veth its 64 KiB frames, and forward those whose checksum is still to be filled in.
    if (kind === 'veth' && passesOffloads(name)) return 'a veth with offloads is faster without it';
    const abilities = this.#features.of(ifindex);
    if (!abilities) return 'it needs Linux 6.3';
    if (!abilities.redirects) return 'the driver lacks it';
    const refusal = this.#refusals.get(ifindex);
    return refusal?.mtu === mtu ? refusal.reason : undefined;
  }

  runs(ifindex: number): boolean {
    return this.#program !== undefined && linkRuns(this.#path(ifindex), ifindex, this.#program.fd);
  }

  /** Replaces an earlier agent's program atomically. Returns whether the uplink runs this one now. */
  attach({ ifindex, mtu }: Pick<Uplink, 'ifindex' | 'mtu'>): boolean {
    if (this.#mode === 'off') return false;
    try {
      this.#program ??= new XdpProgram(this.#object, this.#mode);
      if (!this.runs(ifindex)) putLink(this.#reclaimed(ifindex), this.#program.fd, ifindex, IN_DRIVER);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      const taken = hasErrorCode(error, 'EBUSY', 'EEXIST');
      this.#refusals.set(ifindex, { mtu, reason: taken ? 'another XDP program is there' : error.message });
      return false;
    }
    this.#running.set(ifindex, mtu);
    this.#followExit(ifindex, mtu);
    return true;
  }

  detach(ifindex: number): void {
    this.#running.delete(ifindex);
    this.#program?.setExit(ifindex, false);
    releaseLink(this.#reclaimed(ifindex));
  }

  close(): void {
    this.#features.close();
    this.#home.close();
    this.#program?.close();
  }

  #followExits(): void {
    for (const [ifindex, mtu] of this.#running) this.#followExit(ifindex, mtu);
  }

  #followExit(ifindex: number, mtu: number): void {
    const can = this.#features.of(ifindex);
    try {
      this.#program?.setExit(ifindex, !!can?.transmits && (can.transmitsChains || mtu <= ONE_BUFFER_MTU));
    } catch (error) {
      // The interface has just gone.
      if (!hasErrorCode(error, 'EINVAL')) throw error;
    }
  }

  /** An earlier agent's program comes before tc, so on maps that are no longer ours it would lose pods' frames. */
  #reclaimed(ifindex: number): string {
    reclaimXdpLink(this.#path(ifindex), ifindex, XDP_PROGRAM);
    return this.#path(ifindex);
  }

  #path(ifindex: number): string {
    return join(this.#folder, `${ifindex}-xdp`);
  }
}

function passesOffloads(veth: string): boolean {
  try {
    return listOffloads(veth).some(({ name, active }) => active && name.includes('checksum'));
  } catch (error) {
    if (hasErrorCode(error, 'ENODEV')) return true;
    throw error;
  }
}
