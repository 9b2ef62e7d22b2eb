// Objects that last as long as one test file.
import { afterAll, expect } from 'vitest';
import type { NewObject } from '../../crds/client/collection.ts';
import { DATA_LABELS, type Kind, NAMESPACES } from '../../crds/client/kinds.ts';
import { holds } from '../../crds/conditions.ts';
import type { KubeObject, ObjectMeta } from '../../crds/object.ts';
import type { DataLabelObject } from '../../crds/status.ts';
import { type Addresses, api, byFamily, eventually, gone, read } from './api.ts';
import type { PodName } from './exec.ts';
import { ECHO_PORT, PORT } from './pods.ts';

interface ServiceObject extends KubeObject {
  spec: { clusterIPs?: string[]; ports: { name: string; nodePort?: number }[] };
}
const SERVICES: Kind<ServiceObject> = { apiVersion: 'v1', kind: 'Service', plural: 'services' };

export interface Service {
  readonly name: string;
  readonly ip: Addresses;
  readonly nodePort: Readonly<Record<'tcp' | 'udp', number>>;
}

/** Both families' subnets for a label. Each label of the suite has a number of its own. */
export const subnetsOf = (number: number): string[] => [`10.201.${number}.0/24`, `fd00:201:${number}::/64`];

/** Make one at the top of a file. */
export class Scratch {
  private readonly made: { kind: Kind<KubeObject>; name: string; namespace: string | undefined }[] = [];

  constructor() {
    afterAll(async () => {
      for (const { kind, name, namespace } of this.made) await api.of(kind, namespace).delete(name);
      // A namespace's name is never used again, but a label's name and subnets are.
      for (const { kind, name } of this.made) if (kind === DATA_LABELS) await gone(kind, name);
    });
  }

  async create<T extends KubeObject>(kind: Kind<T>, object: NewObject<T>, namespace?: string): Promise<T> {
    const created = await api.of(kind, namespace).create(object);
    this.made.push({ kind, name: created.metadata.name, namespace });
    return created;
  }

  async namespace(metadata: Partial<ObjectMeta> = {}): Promise<string> {
    return (await this.create(NAMESPACES, { metadata: { generateName: 'e2e-', ...metadata } })).metadata.name;
  }

  async label(name: string, spec: DataLabelObject['spec']): Promise<DataLabelObject> {
    await this.create(DATA_LABELS, { metadata: { name }, spec });
    return eventually(async () => {
      const label = await read(DATA_LABELS, name);
      expect(holds(label, 'Ready'), JSON.stringify(label.status)).toBe(true);
      return label;
    });
  }

  /** A dual-stack NodePort Service with that one backend. */
  async service(backend: PodName, externalTrafficPolicy = 'Cluster'): Promise<Service> {
    const wanted = {
      type: 'NodePort',
      ipFamilyPolicy: 'RequireDualStack',
      externalTrafficPolicy,
      selector: { pod: backend.name },
      ports: [
        { name: 'tcp', port: PORT },
        { name: 'udp', port: PORT, protocol: 'UDP' },
        { name: 'echo', port: ECHO_PORT },
      ],
    };
    const object = { metadata: { generateName: `${backend.name}-` }, spec: wanted };
    const { metadata, spec } = await this.create(SERVICES, object, backend.namespace);
    const [tcp = 0, udp = 0] = spec.ports.map(({ nodePort }) => nodePort);
    return { name: metadata.name, ip: byFamily(spec.clusterIPs ?? []), nodePort: { tcp, udp } };
  }
}
