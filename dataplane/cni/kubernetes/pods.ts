import type { Client } from '../../../crds/client/client.ts';
import { type CallOptions, fieldsEqual } from '../../../crds/client/collection.ts';
import { type Pod, PODS } from '../../../crds/client/kinds.ts';
import { keyOf, Mirror } from '../../../crds/client/mirror.ts';
import { ANNOTATIONS } from '../../../crds/names.ts';
import { runtimeUid } from '../../../crds/pod-uid.ts';
import { CniError, ErrorCode } from '../errors.ts';
import { argsOf, type Call } from '../request.ts';

export interface PodReference {
  namespace: string;
  name: string;
  uid: string | undefined;
}

export interface PodFacts extends PodReference {
  uid: string;
  node: string | undefined;
  /** Only ours. */
  annotations: Partial<Record<keyof typeof ANNOTATIONS, string>>;
  statefulSet: string | undefined;
  finished: boolean;
}

export function referenceOf(call: Call): PodReference {
  const args = argsOf(call);
  const [namespace, name] = [args.get('K8S_POD_NAMESPACE'), args.get('K8S_POD_NAME')];
  if (namespace && name) return { namespace, name, uid: args.get('K8S_POD_UID') || undefined };
  const message = 'CNI_ARGS lacks K8S_POD_NAMESPACE or K8S_POD_NAME: this agent serves only Kubernetes pods';
  throw new CniError(ErrorCode.invalidEnvironment, message);
}

/** The pods of one node. */
export class NodePods {
  private readonly mirror: Mirror<Pod, PodFacts>;

  constructor(
    private readonly client: Client,
    private readonly node: string,
  ) {
    const fieldSelector = fieldsEqual({ 'spec.nodeName': node });
    this.mirror = new Mirror(client.of(PODS), { fieldSelector, project: factsOf });
  }

  /** The watch can lag the runtime, and so can hold nothing or an earlier pod of the same name. */
  async find(reference: PodReference, options: CallOptions): Promise<PodFacts> {
    const cached = this.mirror.items.get(keyOf(reference));
    if (cached && cached.uid === reference.uid && this.mirror.staleMs === 0) return cached;
    return this.fetch(reference, options);
  }

  /** Throws unless the API server has this very pod now, on this node. */
  async fetch({ namespace, name, uid }: PodReference, options: CallOptions): Promise<PodFacts> {
    const object = await this.client.of(PODS, namespace).get(name, options);
    const refuse = (reason: string): CniError =>
      new CniError(ErrorCode.tryAgainLater, `pod ${namespace}/${name} ${reason}`);
    if (!object)
      throw refuse('is not in the API server: it was deleted, or is a static pod with no mirror yet');
    const pod = factsOf(object);
    if (uid !== undefined && pod.uid !== uid)
      throw refuse(`has UID ${pod.uid} in the API server, and this sandbox is for ${uid}`);
    if (pod.node !== this.node)
      throw refuse(`is on node "${pod.node ?? ''}", and this agent runs as "${this.node}": check its --node`);
    return pod;
  }

  close(): void {
    this.mirror.stop();
  }
}

function factsOf({ metadata, spec, status }: Pod): PodFacts {
  const { name, namespace = '', annotations = {}, ownerReferences = [] } = metadata;
  // Kinds of the same name in other groups are unknown to the operator, which would never free their claims.
  const set = ownerReferences.find(
    ({ apiVersion, kind, controller }) =>
      controller && kind === 'StatefulSet' && apiVersion.startsWith('apps/'),
  );
  return {
    namespace,
    name,
    uid: runtimeUid(metadata),
    node: spec?.nodeName,
    annotations: Object.fromEntries(
      Object.entries(ANNOTATIONS).map(([key, full]) => [key, annotations[full]]),
    ),
    statefulSet: set?.name,
    finished: status?.phase === 'Succeeded' || status?.phase === 'Failed',
  };
}
