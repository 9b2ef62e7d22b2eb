import { FrameSocket } from '../../lab/frame-socket.ts';
import type { Namespace } from '../namespaces.ts';
import { linkOf } from './rig.ts';

export class Probe extends FrameSocket {
  constructor(namespace: Namespace, link: string) {
    super(namespace.path, linkOf(namespace, link).index);
  }
}
