// `make layout`: writes the record of the present layout into the folder that is given.
import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { changedMaps, describeLayout, recordedLayout } from './description.ts';
import { LAYOUT_VERSION } from './layout.ts';

const [path, flag] = process.argv.slice(2);
const folder = pathToFileURL(`${path}/`);
const [recorded, present] = [recordedLayout(LAYOUT_VERSION, folder), describeLayout()];
const changed = recorded ? changedMaps(recorded, present) : [];
if (changed.length > 0 && flag !== '--unreleased') {
  console.error(
    `layout ${LAYOUT_VERSION} is recorded already, and differs in ${changed.join(', ')}: raise LAYOUT_VERSION ` +
      'in dataplane/bpf/layout.ts, or give UNRELEASED=1 if no node has run that layout',
  );
  process.exit(1);
}
writeFileSync(new URL(`v${LAYOUT_VERSION}.json`, folder), `${JSON.stringify(present)}\n`);
