import type { NativeDataPath, NativePort } from '../rbridge/forwarder/service.ts';
import type { PortId } from '../wire/ids.ts';
import type { Datapath } from './datapath/datapath.ts';
import type { Failures } from './failures.ts';

const TASK = 'the bridged LANs';

/** Passes the core's end-station service on to the kernel. What fails there is reported, and never thrown. */
export class NativeService implements NativeDataPath {
  /** As the core last wanted them. */
  ports: readonly NativePort[] = [];

  constructor(
    private readonly datapath: Datapath,
    private readonly failures: Failures,
    private readonly changed: () => void,
  ) {}

  setNativePorts(ports: readonly NativePort[]): boolean {
    this.ports = ports;
    this.changed();
    return this.failures.attempt(TASK, () => this.datapath.setNativePorts(ports));
  }

  permit(port: PortId, until: number): boolean {
    // The kernel may still hold VLANs that the core has given up, and they must run out.
    if (this.failures.of(TASK)) return false;
    return this.failures.attempt('the permission to bridge', () => this.datapath.permit(port, until));
  }

  relearn(port: PortId, vlans: readonly number[]): void {
    this.failures.attempt("the LAN's switches", () => this.datapath.relearn(port, vlans));
  }
}
