// Commands in pods, through the API server.
import { PassThrough } from 'node:stream';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { Exec } from '@kubernetes/client-node/dist/exec.js';

export interface PodName {
  readonly namespace: string;
  readonly name: string;
}

export interface Outcome {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

const config = new KubeConfig();
config.loadFromDefault();

/** Throws only if the script could not be run, so that a broken exec never passes for a refused packet. */
export function attempt(pod: PodName, script: string, ...words: string[]): Promise<Outcome> {
  const output = { stdout: '', stderr: '' };
  const into = (stream: keyof typeof output): PassThrough =>
    new PassThrough({ encoding: 'utf8' }).on('data', (text: string) => (output[stream] += text));
  const command = ['sh', '-c', script, 'sh', ...words];
  return new Promise((resolve, reject) => {
    const fail = (why: unknown): void =>
      reject(new Error(`cannot exec in ${pod.name}: ${String((why as Error | undefined)?.message ?? why)}`));
    let ended = false;
    new Exec(config)
      .exec(pod.namespace, pod.name, '', command, into('stdout'), into('stderr'), null, false, (status) => {
        ended = true;
        const ok = status.status === 'Success';
        if (ok || status.reason === 'NonZeroExitCode') setImmediate(() => resolve({ ok, ...output }));
        else fail(status);
      })
      .then((socket) => socket.on('close', () => ended || fail('the connection closed')), fail);
  });
}

/** The script's output. `words` are its $1, $2 and so on. */
export async function sh(pod: PodName, script: string, ...words: string[]): Promise<string> {
  const { ok, stdout, stderr } = await attempt(pod, script, ...words);
  if (!ok) throw new Error(`in ${pod.name}, \`${script}\` [${words.join(' ')}] failed:\n${stdout}${stderr}`);
  return stdout.trim();
}
