import {
  bind,
  checked,
  close,
  recv,
  send,
  SOCK_CLOEXEC,
  SOCK_NONBLOCK,
  SOCK_RAW,
  socket,
} from '../../dataplane/linux/libc.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { gratuitousArp } from '../../dataplane/wire/announcements.ts';
import { ETHERTYPE } from '../../dataplane/wire/ethernet.ts';
import { type Mac, macAt } from '../../dataplane/wire/ids.ts';
import { formatIpv4, ipv4Bytes } from '../../dataplane/wire/ip-address.ts';
import type { Namespace } from '../../test/namespaces.ts';
import type { Lab } from '../lab.ts';
import { namespacePath } from '../layout.ts';
import { ipv4Of } from './keyed-lab.ts';

const SHOW_LINK = ['ip', '-json', 'link', 'show', 'eth0'];
const AF_PACKET = 17;
const ARP_REPLY = 2;
/** Offsets in the frame. */
const AT = { operation: 20, senderMac: 22, senderIp: 28, targetIp: 38, end: 42 };

/** Sends ARP requests from a pod, past its neighbour cache. */
export class ArpProbe {
  private constructor(
    private readonly fd: number,
    private readonly request: Buffer,
  ) {}

  static async open(lab: Lab, pod: string): Promise<ArpProbe> {
    return ArpProbe.on(
      namespacePath(lab.pod(pod).namespace),
      await lab.run(pod, SHOW_LINK),
      ipv4Of(lab, pod),
    );
  }

  static inSandbox(sandbox: Namespace, ipv4: string): ArpProbe {
    return ArpProbe.on(sandbox.path, sandbox.run(...SHOW_LINK), ipv4);
  }

  private static on(namespace: string, shownLink: string, ipv4: string): ArpProbe {
    const [{ ifindex, address }] = JSON.parse(shownLink) as [{ ifindex: number; address: Mac }];
    const fd = inNamespace(namespace, () =>
      checked('open a packet socket', socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
    );
    const link = Buffer.alloc(20);
    link.writeUInt16LE(AF_PACKET, 0);
    link.writeUInt16BE(ETHERTYPE.arp, 2);
    link.writeInt32LE(ifindex, 4);
    checked(`bind to eth0 in ${namespace}`, bind(fd, link, link.length));
    return new ArpProbe(fd, gratuitousArp(address, ipv4));
  }

  /** The node's kernel replies within the call that sends, as a rule. A later reply is taken by the next call. */
  ask(ip: string): Mac | undefined {
    this.request.set(ipv4Bytes(ip), AT.targetIp);
    checked('send an ARP request', send(this.fd, this.request, this.request.length, 0));
    const frame = Buffer.alloc(AT.end);
    let answer: Mac | undefined;
    while (recv(this.fd, frame, frame.length, 0) === frame.length) {
      if (frame.readUInt16BE(AT.operation) === ARP_REPLY && formatIpv4(frame, AT.senderIp) === ip)
        answer = macAt(frame, AT.senderMac);
    }
    return answer;
  }

  close(): void {
    close(this.fd);
  }
}
