import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Driver } from '../../dataplane/agent/driver.ts';

test('frames that were read together go in at one instant, and one that throws loses no other', async () => {
  const calls = [];
  const core = {
    nextDeadline: Infinity,
    advance: () => calls.push('time'),
    receive(port, frame) {
      if (frame.length === 0) throw new Error('a bug');
      calls.push(`${port} ${frame}`);
    },
  };
  const driver = new Driver(
    core,
    () => calls.push('ran'),
    (error) => calls.push(error.message),
  );
  for (const [port, text] of ['a', '', 'b'].entries()) driver.receive(port, Buffer.from(text));
  await nextTurn();
  driver.receive(3, Buffer.from('c'));
  await nextTurn();
  driver.receive(4, Buffer.from('too late'));
  driver.stop();
  await nextTurn();
  expect(calls).toEqual(['time', '0 a', 'a bug', '2 b', 'ran', 'time', '3 c', 'ran']);
});
