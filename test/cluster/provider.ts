// What the end-to-end suite may ask of its cluster, beyond the API server.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const LOCAL_FOLDER = '/var/cache/trill-cni/cluster';
const LOCAL_COMMAND = fileURLToPath(new URL('local/cluster', import.meta.url));

export const RELEASE = { name: 'trill-cni', namespace: 'kube-system' } as const;
/** Busybox with socat, iperf3, tcpdump, ethtool and nft. It idles unless it is given a command. */
export const WORKLOAD_IMAGE = process.env.TRILL_TEST_IMAGE ?? 'localhost/workload:dev';

async function run(...words: string[]): Promise<string> {
  return (await promisify(execFile)(LOCAL_COMMAND, words, { maxBuffer: 64 << 20 })).stdout;
}

const controls = {
  /** A host with no route to any pod. On port 80 it answers HTTP with the caller's address. */
  internet: { ipv4: '198.51.100.2', ipv6: '2001:db8:2::2', port: 80 },
  stopApiServer: () => run('api-server', 'stop'),
  /** Returns once it is ready. */
  startApiServer: () => run('api-server', 'start'),
  /** As a power cut would: its files stay, and its processes, interfaces and pins go. */
  stopNode: (node: string) => run('node', node, 'stop'),
  startNode: (node: string) => run('node', node, 'start'),
  /** Runs a command on a node, on `internet` or in `outer`, where each node's cable bears its name. */
  exec: (place: string, ...command: string[]) => run('exec', place, ...command),
  /** Gives each node the reference plugin, whose configuration sorts after ours. */
  installPtp: () => run('ptp'),
  down: () => run('down'),
};

/** Undefined on any other cluster, where the tests that need it are skipped. */
export const local = process.env.KUBECONFIG === `${LOCAL_FOLDER}/kubeconfig` ? controls : undefined;
