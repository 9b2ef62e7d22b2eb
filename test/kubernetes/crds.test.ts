import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { API_VERSION } from '../../crds/api.ts';
import { appointmentSpec } from '../../crds/appointment.ts';
import { dataLabelSpec } from '../../crds/data-label.ts';
import { interfaceAddressSpec } from '../../crds/interface-address.ts';
import { rbridgeSpec } from '../../crds/rbridge.ts';
import { ApiServer } from '../cluster/api-server.ts';
import { toolPath } from '../cluster/tools.ts';
import { problemsOf, resource } from '../crds/documents.ts';
import { EXAMPLES } from './examples.ts';

const KINDS = {
  DataLabel: ['datalabels', dataLabelSpec],
  InterfaceAddress: ['interfaceaddresses', interfaceAddressSpec],
  Appointment: ['appointments', appointmentSpec],
  RBridge: ['rbridges', rbridgeSpec],
} as const;
type Kind = keyof typeof KINDS;
type Answer = { message?: string; spec?: unknown };

let api: ApiServer;
beforeAll(async () => void (api = await ApiServer.start()));
afterAll(() => api?.close());

let made = 0;
async function create(kind: Kind, spec: string, name = `example-${made++}`) {
  const path = `/apis/${API_VERSION}/${KINDS[kind][0]}`;
  const object = parse(resource(kind, name, spec));
  const { status, body } = await api.request<Answer>('POST', `${path}?fieldValidation=Strict`, object);
  return { path: `${path}/${name}`, refusal: status === 201 ? undefined : body.message, spec: body.spec };
}

async function refusalOf(path: string, patch: string): Promise<string | undefined> {
  const { status, body } = await api.request<Answer>('PATCH', path, parse(patch));
  return status === 200 ? undefined : body.message;
}

/** The loader also checks an Appointment against its labels, as the operator does, so its schema stands in. */
function loads(kind: Kind, spec: string): boolean {
  if (kind === 'Appointment') return appointmentSpec.safeParse(parse(spec)).success;
  const labels = [resource('DataLabel', 'plain'), resource('DataLabel', 'routed', ROUTED)].join('---\n');
  return problemsOf(resource(kind, 'example', spec), labels).length === 0;
}
const ROUTED = '{gateway: true, subnets: [10.99.0.0/24, "fd99::/64"]}';
const titled = (spec: string) => [spec.slice(0, 120), spec];

describe.each(Object.keys(KINDS) as Kind[])('the API server and the loader, given a %s,', (kind) => {
  const { good, bad } = EXAMPLES[kind];
  const schema = KINDS[kind][1];

  test.each(good.map(titled))('both take %s, and mean the same by it', async (_, spec) => {
    const stored = await create(kind, spec);
    expect([stored.refusal, loads(kind, spec)]).toEqual([undefined, true]);
    expect(schema.parse(stored.spec)).toEqual(schema.parse(parse(spec) ?? {}));
  });

  test.each(bad)('both refuse %s', async (spec, reason) => {
    expect((await create(kind, spec)).refusal).toContain(reason);
    expect(loads(kind, spec)).toBe(false);
  });
});

describe('an edit of a DataLabel', () => {
  const ISOLATED = '{vlan: 10, subnets: [10.0.1.0/24, "fd10::/64"]}';
  const GATEWAY = '{gateway: true, subnets: [10.0.2.0/24]}';
  const GROWN = '{gateway: true, subnets: [10.0.2.0/24, "fd10::/64"]}';
  const IN_FORCE = '{fgl: 7, subnets: [10.0.2.0/24]}';
  const NEVER_ACCEPTED = '{observedGeneration: 1}';

  async function edit(spec: string, status: string, patch: string): Promise<string | undefined> {
    const { path } = await create('DataLabel', spec);
    if (status) expect(await refusalOf(`${path}/status`, `status: ${status}`)).toBeUndefined();
    return refusalOf(path, `spec: ${patch}`);
  }

  test.each([
    ['changes the VLAN', ISOLATED, '{vlan: 10}', '{vlan: 11}', 'vlan or fgl cannot change'],
    ['changes the VLAN before the operator has seen it', ISOLATED, '', '{vlan: 11}', 'cannot change'],
    ['swaps the VLAN for an FGL', ISOLATED, '{vlan: 10}', '{vlan: null, fgl: 10}', 'cannot change'],
    ['drops the FGL', '{fgl: 0}', '{fgl: 0}', '{fgl: null}', 'cannot change'],
    ['names another FGL than the one chosen', GATEWAY, IN_FORCE, '{fgl: 8}', 'cannot change'],
    ['adds a gateway', ISOLATED, '{vlan: 10}', '{gateway: true}', 'gateway cannot change'],
    ['drops the gateway', GATEWAY, IN_FORCE, '{gateway: null}', 'gateway cannot change'],
    ['removes a subnet', ISOLATED, '{vlan: 10}', '{subnets: [10.0.1.0/24]}', 'removed or shrunk'],
    ['removes every subnet', ISOLATED, '{vlan: 10}', '{subnets: null}', 'removed or shrunk'],
    ['shrinks a subnet', GATEWAY, IN_FORCE, '{subnets: [10.0.2.0/25]}', 'removed or shrunk'],
    ['moves the gateway', GATEWAY, IN_FORCE, '{subnets: [10.0.0.0/16]}', 'keep its first address'],
    ['spoils a subnet', GATEWAY, IN_FORCE, '{subnets: [10.0.2/24]}', 'give a subnet such as'],
  ])('is refused if it %s', async (_, spec, status, patch, reason) => {
    expect(await edit(spec, status, patch)).toContain(reason);
  });

  test.each([
    ['grows and reorders subnets', ISOLATED, '{vlan: 10}', '{subnets: ["FD10::/48", 10.0.0.0/16]}'],
    ['grows a routed subnet upwards', GATEWAY, IN_FORCE, '{subnets: [10.0.2.0/23]}'],
    ['adds a family', GATEWAY, IN_FORCE, GROWN],
    ['takes back a subnet that the operator refused', GROWN, IN_FORCE, '{subnets: [10.0.2.0/24]}'],
    ['writes down the FGL that was chosen', GATEWAY, IN_FORCE, '{fgl: 7}'],
    [
      'mends a label that was never accepted',
      GATEWAY,
      NEVER_ACCEPTED,
      '{vlan: 5, gateway: false, subnets: []}',
    ],
    ['changes the other settings', GATEWAY, IN_FORCE, '{sourceCheck: false, directoryServers: [a]}'],
  ])('is taken if it %s', async (_, spec, status, patch) => {
    expect(await edit(spec, status, patch)).toBeUndefined();
  });

  test('with the most and longest subnets stays within the cost limit', async () => {
    const subnets = Array.from(
      { length: 64 },
      (_, n) => `fd10:aaaa:bbbb:cccc:dddd:eeee:${1000 + n}:0000/112`,
    );
    const [before, after] = [subnets, subnets.toReversed()].map((list) => JSON.stringify({ subnets: list }));
    expect(await edit(before ?? '', '{fgl: 1}', after ?? '')).toBeUndefined();
  });

  test.each(['{fgl: 8}', '{fgl: null}', '{vlan: 7}', 'null'])(
    'cannot set the status to %s',
    async (status) => {
      const { path } = await create('DataLabel', GATEWAY);
      await refusalOf(`${path}/status`, `status: ${IN_FORCE}`);
      expect(await refusalOf(`${path}/status`, `status: ${status}`)).toContain(
        'the ID in force cannot change',
      );
    },
  );
});

test('a claim can change hands, and not its label', async () => {
  const claim = '{label: plain, mac: "02:00:00:00:00:01", node: a, owner: {kind: Node, name: a}}';
  const { path } = await create('InterfaceAddress', claim);
  expect(await refusalOf(path, 'spec: {node: b, parked: true, owner: {name: b}}')).toBeUndefined();
  expect(await refusalOf(path, 'spec: {label: other}')).toContain('named after its label');
});

test('kubectl knows the short names, the columns and the fields', async () => {
  const options = [`--kubeconfig=${api.kubeconfig}`, `--cache-dir=${join(dirname(api.kubeconfig), 'cache')}`];
  const kubectl = (...words: string[]) =>
    execFileSync(toolPath('kubectl'), [...options, ...words], { encoding: 'utf8', stdio: 'pipe' });
  const { path } = await create('DataLabel', '{subnets: [10.7.0.0/24]}', 'shown');
  const ready =
    '{type: Ready, status: "True", reason: R, message: "", lastTransitionTime: "2030-01-01T00:00:00Z"}';
  await refusalOf(`${path}/status`, `status: {fgl: 77, addresses: {used: 3}, conditions: [${ready}]}`);
  expect(kubectl('get', 'dl', 'shown')).toMatch(/^shown +77 +\["10.7.0.0\/24"\] +false +3 +True /m);
  expect(kubectl('get', 'ia,appt,rb', '--output=name')).toMatch(/interfaceaddress.*appointment.*rbridge/s);
  await expect
    .poll(() => kubectl('explain', 'datalabel.spec.gateway'))
    .toContain('Whether the label is routed');
});
