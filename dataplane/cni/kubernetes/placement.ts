// Which labels a pod joins, and whether it may.
import { z } from 'zod';
import { objectName } from '../../../crds/api.ts';
import { DEFAULT_LABEL } from '../../../crds/gateway.ts';
import { ANNOTATIONS } from '../../../crds/names.ts';
import type { ObjectMeta } from '../../../crds/object.ts';
import { matchesSelector } from '../../../crds/selector.ts';
import type { Admission } from '../cluster.ts';
import { conform } from '../decode.ts';
import { CniError, ErrorCode } from '../errors.ts';
import type { Fabric } from '../fabric.ts';
import { ipOrCidrSchema } from '../ip.ts';
import { requireLabel } from '../labels.ts';
import { macSchema, PRIMARY_IFNAME, type Settings } from '../settings.ts';
import type { PodFacts } from './pods.ts';

const MOST_EXTRA_LABELS = 16;

const labelsSchema = z
  .array(objectName)
  .max(MOST_EXTRA_LABELS, `may name at most ${MOST_EXTRA_LABELS} labels`);

export function placePod(
  pod: PodFacts,
  namespace: ObjectMeta,
  ifname: string,
  settings: Settings,
  fabric: Fabric,
): Omit<Admission, 'claim' | 'podUid'> {
  const primary = ifname === PRIMARY_IFNAME;
  // Multus calls once for each further network, and the pod's wishes for eth0 are not for those.
  const { extraLabels, ips, mac } = primary ? pod.annotations : {};
  const [label, namedBy] = chooseLabel(pod, namespace, settings);
  const extras = conform(onPod('extraLabels'), labelsSchema, items(extraLabels));
  const admit = (name: string, source: string): boolean => {
    const { terminating, namespaceSelector, gateway = false } = requireLabel(fabric, name, source);
    if (terminating)
      throw refusal(name, `is being deleted, and takes no new pods: name another in ${source}`);
    if (matchesSelector(namespaceSelector, namespace.labels)) return gateway;
    const remedy = `have the namespace labelled to match, or name another in ${source}`;
    throw refusal(name, `is not open to namespace "${namespace.name}", by its namespaceSelector: ${remedy}`);
  };
  if (!admit(label, namedBy) && primary) {
    const remedy = `list it in ${ANNOTATIONS.extraLabels}, or name a routed label in ${namedBy}`;
    throw refusal(label, `has no gateway, so it cannot be a pod's ${PRIMARY_IFNAME}: ${remedy}`);
  }
  for (const [index, extra] of extras.entries()) {
    if (extra === label || extras.indexOf(extra) < index)
      throw refusal(extra, `would be joined twice: take it out of ${onPod('extraLabels')}`);
    admit(extra, onPod('extraLabels'));
  }
  return {
    label,
    extraLabels: extras,
    ips: settings.ips.length > 0 ? settings.ips : conform(onPod('ips'), z.array(ipOrCidrSchema), items(ips)),
    mac: settings.mac ?? conform(onPod('mac'), macSchema.optional(), mac?.trim() || undefined),
  };
}

/** The name, and where it was written. A blank annotation is an error, since falling back could expose the pod. */
function chooseLabel(pod: PodFacts, namespace: ObjectMeta, settings: Settings): [string, string] {
  const choices: [string | undefined, string][] = [
    [settings.label, '"label" of the network configuration'],
    [pod.annotations.label, onPod('label')],
    [namespace.annotations?.[ANNOTATIONS.label], `the namespace's annotation ${ANNOTATIONS.label}`],
  ];
  for (const [name, source] of choices)
    if (name !== undefined) return [conform(source, objectName, name.trim()), source];
  return [DEFAULT_LABEL, onPod('label')];
}

function onPod(annotation: keyof typeof ANNOTATIONS): string {
  return `the pod's annotation ${ANNOTATIONS[annotation]}`;
}

function items(list = ''): string[] {
  return list.split(',').flatMap((item) => item.trim() || []);
}

function refusal(label: string, reason: string): CniError {
  return new CniError(ErrorCode.invalidConfig, `label "${label}" ${reason}`);
}
