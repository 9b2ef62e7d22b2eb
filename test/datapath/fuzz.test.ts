import { afterAll, beforeAll, test } from 'vitest';
import { Subject } from '../fuzz/kernel/subject.ts';
import { kernelTarget } from '../fuzz/kernel/target.ts';
import { fuzzEach } from '../fuzz/runner.ts';
import { BROADCAST, filler, hex, ipv6 } from './frames.ts';
import { advertisement, solicitation } from './resolution-frames.ts';
import { Rig } from './rig.ts';
import { OPEN } from './test-bed.ts';

const rig = new Rig();
let subject: Subject;
beforeAll(() => void (subject = new Subject(rig)));
afterAll(() => rig.destroy());

const kernel = kernelTarget(() => subject);
fuzzEach({ kernel });

const [ASKER, GROUP] = ['fd00::3', 'ff02::1:ff00:9'];
const request = solicitation(ASKER, GROUP, 'fd00::9');

test.each([
  ['a solicitation that is cut short', request.slice(0, -8)],
  ['an advertisement that is cut short', advertisement('fd00::9', 'ff02::1', '20').slice(0, -8)],
  [
    'a solicitation whose headers are longer than its answer',
    ipv6(ASKER, GROUP, '3c', hex('3a08 0144', filler(68), request.slice(84))),
  ],
])('the programs and the model agree on %s', async (_, packet) => {
  await kernel.run(Buffer.from(`complete\nopen ${hex(BROADCAST, OPEN, packet)}`));
});
