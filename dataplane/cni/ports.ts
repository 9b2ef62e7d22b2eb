import { deleteLink, getLink, type Link } from '../linux/netlink/links.ts';
import { RouteSocket } from '../linux/netlink/socket.ts';
import type { Fabric, LabelSettings, Log } from './fabric.ts';
import { withoutLength } from './ip.ts';
import { Ipam } from './ipam.ts';
import { KeyedLock } from './keyed-lock.ts';
import { type RecordedLink, Records } from './records.ts';
import type { Environment } from './request.ts';

export interface CniOptions {
  stateDir: string;
  nodeName: string;
  log: Log;
  fabric: Fabric;
  /** Called, in a microtask of its own, after `attachments()` has changed. */
  onChange?: () => void;
}

/** The node's pod ports: the state that the verbs share. Change a port only while holding its lock. */
export class Ports {
  readonly nodeName: string;
  readonly log: Log;
  readonly fabric: Fabric;
  readonly records: Records;
  readonly ipam: Ipam;
  readonly lock = new KeyedLock();
  /** The addresses of ADDs that have chosen them and not yet stored them. */
  readonly claims = new Map<string, { label: string } & Pick<RecordedLink, 'mac' | 'ips'>>();
  /** Ports that a reconciliation is waiting for, so that the next does not queue up behind it. */
  readonly sweeping = new Set<string>();
  readonly host: RouteSocket;
  readonly #onChange: (() => void) | undefined;

  constructor({ stateDir, nodeName, log, fabric, onChange }: CniOptions) {
    this.nodeName = nodeName;
    this.log = log;
    this.fabric = fabric;
    this.records = new Records(stateDir, log);
    this.ipam = new Ipam(log);
    this.host = new RouteSocket();
    this.#onChange = onChange;
  }

  changed(): void {
    if (this.#onChange) queueMicrotask(this.#onChange);
  }

  /**
   * The port's veth, if a pod may be using it. A namespace takes its veths with it when it dies, whereas its
   * path can vanish while the pod runs on. So the veth alone decides.
   */
  live(port: string): Link | undefined {
    const link = getLink(this.host, port);
    if (this.records.damaged().has(port)) return link;
    return link && link.index === this.records.get(port)?.link?.ifindex ? link : undefined;
  }

  attach({ ifindex, mac, ips, mtu }: RecordedLink, { id, sourceCheck }: LabelSettings): void {
    this.fabric.attach({ ifindex, label: id, mac, ips: ips.map(withoutLength), sourceCheck, mtu });
  }

  /**
   * Undoes an ADD, however far it got. The addresses are released only once nothing can send from them, and
   * the record goes last, so that after a failure reconciliation tries again.
   */
  async remove(port: string, env: Environment = {}): Promise<void> {
    const record = this.records.get(port);
    const link = getLink(this.host, port);
    const ifindex = link?.index ?? record?.link?.ifindex;
    if (ifindex !== undefined) this.#detach(port, ifindex);
    if (link) await deleteLink(link.index);
    this.records.dropLink(port);
    this.claims.delete(port);
    if (record?.link) this.changed();
    if (record?.ipam) await this.ipam.run('DEL', { ...record.ipam, env: { ...record.ipam.env, ...env } });
    this.records.delete(port);
  }

  #detach(port: string, ifindex: number): void {
    // After a reboot a dead record's index may be a new pod's.
    const holder = getLink(this.host, ifindex);
    if (holder && holder.name !== port) return;
    try {
      this.fabric.detach(ifindex);
    } catch (error) {
      this.log.warn({ port, err: error }, 'cannot detach a port: reconciliation will try again');
    }
  }
}
