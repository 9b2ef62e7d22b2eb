import type { Pod } from './client/kinds.ts';

/** The UID by which the kubelet and the runtime know a pod. For a static pod it is not its mirror's. */
export function runtimeUid({ annotations, uid }: Pod['metadata']): string {
  return annotations?.['kubernetes.io/config.mirror'] ?? uid;
}
