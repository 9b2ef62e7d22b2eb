// An abstract socket belongs to its network namespace and ends with its process. So it shows that an agent
// runs there, whatever its paths are. Anyone can take the name, so an agent never depends on having it.
import { connect, createServer } from 'node:net';

const NAME = '\0trill-agent';

export function announcePresence(): void {
  createServer((connection) => connection.destroy())
    .on('error', () => undefined)
    .listen(NAME)
    .unref();
}

export async function agentIsRunning(socket: string): Promise<boolean> {
  return (await answers(socket)) || answers(NAME);
}

function answers(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect(path, () => {
      probe.destroy();
      resolve(true);
    }).on('error', () => resolve(false));
  });
}
