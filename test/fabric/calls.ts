// Small TCP and UDP servers that say who they are and whom they saw, and a client for them.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Namespace } from '../namespaces.ts';

export const SERVER_PORT = 8080;

/** Both answer `NAME saw ADDRESS;` and then what they were sent. */
const SERVER = `
  const hello = (from) => Buffer.from(process.argv[1] + ' saw ' + from.replace('::ffff:', '') + ';');
  const udp = dgram.createSocket('udp6');
  udp.on('message', (data, { address, port }) => udp.send([hello(address), data], port, address));
  udp.bind(${SERVER_PORT}, () => net.createServer((socket) => {
    socket.on('error', () => {}).write(hello(socket.remoteAddress ?? ''));
    socket.pipe(socket);
  }).listen(${SERVER_PORT}, () => console.log('ready')));`;

const CLIENT = `
  const call = ({ protocol, address, port = ${SERVER_PORT}, bytes = 16, fromPort }) => new Promise((resolve) => {
    const sent = require('node:crypto').randomBytes(bytes);
    const socket = protocol === 'tcp'
      ? net.connect({ host: address, port, localPort: fromPort })
      : dgram.createSocket(net.isIPv6(address) ? 'udp6' : 'udp4');
    const timer = setTimeout(() => end('silence'), Number(process.argv[2]));
    const end = (outcome) => {
      clearTimeout(timer);
      if (protocol === 'udp') socket.close(() => resolve(outcome));
      else if (socket.connecting || socket.destroyed) socket.destroy(), resolve(outcome);
      else socket.resetAndDestroy().on('close', () => resolve(outcome));
    };
    let got = Buffer.alloc(0);
    socket.on('error', ({ code }) => end(code)).on(protocol === 'tcp' ? 'data' : 'message', (data) => {
      got = Buffer.concat([got, data]);
      const at = got.indexOf(';');
      if (at >= 0 && got.length - at > bytes)
        end(sent.equals(got.subarray(at + 1)) ? got.toString('latin1', 0, at) : 'changed');
    });
    if (protocol === 'tcp') socket.write(sent);
    else socket.bind(fromPort, () => socket.connect(port, address, () => socket.send(sent)));
  });
  (async () => {
    const outcomes = [];
    for (const each of JSON.parse(process.argv[1])) outcomes.push(await call(each));
    console.log(JSON.stringify(outcomes));
  })();`;

export interface Call {
  protocol: 'tcp' | 'udp';
  address: string;
  port?: number;
  bytes?: number;
  fromPort?: number;
}

export async function serve(namespace: Namespace, name: string): Promise<ChildProcess> {
  const server = spawn(...namespace.command(process.execPath, '-e', SERVER, name), { timeout: 600_000 });
  await once(server.stdout, 'data');
  return server;
}

/** One after another, each with one try. An outcome is `NAME saw ADDRESS`, an error's code, or `silence`. */
export async function call(from: Namespace, calls: Call[], patienceMs = 5000): Promise<string[]> {
  const words = ['-e', CLIENT, JSON.stringify(calls), String(patienceMs)];
  const { stdout, stderr } = await from.attempt(process.execPath, ...words);
  if (!stdout) throw new Error(`the client failed: ${stderr}`);
  return JSON.parse(stdout) as string[];
}
