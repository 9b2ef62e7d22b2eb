// Opens the data path of the release that this file was copied into, and prints what it holds. Given the name of
// a step, it kills itself in the middle of that.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { Datapath } from '../agent/datapath/datapath.js';
import { ClsactHook } from '../linux/bpf/clsact.js';
import { BpfMap } from '../linux/bpf/map.js';

const [stateDir, step] = process.argv.slice(2);

function dieAfter(owner, method, when = () => true) {
  const original = owner[method];
  owner[method] = function (...words) {
    const result = original.apply(this, words);
    if (when(this, ...words)) process.kill(process.pid, 'SIGKILL');
    return result;
  };
  syncBuiltinESMExports();
}

const STEPS = {
  filling: () => dieAfter(BpfMap.prototype, 'set', ({ name }) => name.endsWith('/routes')),
  renaming: () => dieAfter(fs, 'renameSync'),
  // The uplink and the egress of the pod's port have the new programs then, and its ingress the old.
  replacing: () => dieAfter(ClsactHook.prototype, 'attach'),
  carrying: () => dieAfter(BpfMap.prototype, 'set', ({ name }) => name.endsWith('/learned')),
  unpinning: () => dieAfter(fs, 'renameSync'),
};
STEPS[step]?.();

const repairs = [];
const datapath = Datapath.open({
  stateDir,
  onControlFrame() {},
  onRepair: (_kind, what) => repairs.push(what),
});
const { directory } = datapath;
console.log(
  JSON.stringify({
    repairs,
    endpoints: datapath.endpoints(),
    stations: datapath.stations().map(({ mac, nickname, confidence }) => `${mac} ${nickname} ${confidence}`),
    listed: [...directory.stationKeys()].map(({ label, mac }) => directory.getStation(label, mac)),
    bound: [...directory.bindingKeys()].map(({ label, ip }) => directory.getBinding(label, ip)),
    drops: Object.fromEntries(datapath.drops().map(({ name, count }) => [name, count])),
  }),
);
datapath.close();
