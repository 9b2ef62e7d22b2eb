import { describeClaim } from '../rbridge/directory/conflicts.ts';
import type { LabelDirectory } from '../rbridge/directory/label-directory.ts';
import { nameOf } from '../rbridge/problems.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import { compareIps } from '../wire/ia/entries.ts';
import { compareIds, type Mac } from '../wire/ids.ts';
import { formatLabel } from '../wire/label.ts';
import type { Agent } from './agent.ts';
import type { DirectoryEntryView, DirectoryState, DirectoryView, ServerView } from './views.ts';

export function directoryView({ rbridge, resources, datapath }: Agent): DirectoryView {
  const { directories } = rbridge.overlay;
  const names = new Map([...resources.labels.values()].map(({ id, name }) => [id, name]));
  const complete = datapath.directory.completeLabels();
  const labels = [...directories.labels.values()].map((directory) => ({
    label: formatLabel(directory.label),
    name: names.get(directory.label) ?? null,
    state: directoryState(directory, complete.has(directory.label)),
    participants: directory.membership.participants.size,
    servers: servers(rbridge, directory),
    entries: entries(rbridge, directory),
    conflicts: directories
      .describe(directory)
      .map(({ address, winner, loser }) => ({ address, winner, loser })),
  }));
  return { labels, replies: datapath.replies() };
}

/** `inKernel` says whether the data path treats the label as complete. */
export function directoryState({ wish }: LabelDirectory, inKernel: boolean): DirectoryState {
  return inKernel ? 'complete' : wish.complete ? 'incomplete' : 'partial';
}

function servers(rbridge: RBridge, { esadi, membership }: LabelDirectory): ServerView[] {
  return [...esadi.parameters]
    .sort(([first, a], [second, b]) => b.pushPriority - a.pushPriority || compareIds(second, first))
    .flatMap(([system, { pushStatus: status, pushPriority: priority }]) =>
      status !== 'none' && membership.participants.has(system)
        ? { node: nameOf(rbridge, system) ?? system, status, priority }
        : [],
    );
}

function entries({ topology }: RBridge, { claims }: LabelDirectory): DirectoryEntryView[] {
  const ipsByMac = new Map<Mac, string[]>();
  for (const [ip, { mac }] of claims.bindings) ipsByMac.set(mac, [...(ipsByMac.get(mac) ?? []), ip]);
  return [...claims.stations]
    .sort(([a], [b]) => compareIds(a, b))
    .map(([mac, { claim, nickname, port }]) => ({
      ...describeClaim(claim, topology),
      ips: ipsByMac.get(mac)?.sort(compareIps) ?? [],
      nickname,
      portId: port ?? null,
    }));
}
