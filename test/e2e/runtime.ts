// A privileged pod that calls its node's CNI executable as a runtime does, where real pods would be too slow.
// Its sandboxes are bare network namespaces. To the agent each is a further interface of this pod.
import { PODS } from '../../crds/client/kinds.ts';
import { type Host, read } from './api.ts';
import { type PodName, sh } from './exec.ts';
import { IDLE, startPod } from './pods.ts';

export const EXECUTABLE = '/opt/cni/bin/trill-cni';
const FOLDERS = { bin: '/opt/cni/bin', socket: '/run/trill', netns: '/var/run/netns' };

/** Each function takes a sandbox's number. `add` tries again when it is told to. */
const FUNCTIONS = `
netns() { echo "${FOLDERS.netns}/$PREFIX-$1"; }
cni() {
  echo "$CONFIG" | CNI_COMMAND=$1 CNI_CONTAINERID=$PREFIX-$2 CNI_IFNAME=net$(($2 % 1000)) \\
    CNI_NETNS=\${3-$(netns "$2")} CNI_PATH=${FOLDERS.bin} ${EXECUTABLE}
}
create() { touch "$(netns "$1")" && unshare -n mount --bind /proc/self/ns/net "$(netns "$1")"; }
destroy() { umount "$(netns "$1")" && rm "$(netns "$1")"; }
add() {
  [ -e "$(netns "$1")" ] || create "$1"
  for try in $(seq 30); do
    answer=$(cni ADD "$1" | tr -d '\\n')
    echo "$answer" | grep -Eq '"code": ?11[,}]' || break
    sleep 1
  done
  echo "$answer" >"/tmp/$PREFIX-$1.answer"
}
each() { work=$1; shift; for number; do "$work" "$number" & done; wait; }
`;

export interface Answer {
  readonly msg?: string;
  /** Without prefix lengths. None if the ADD failed. */
  readonly ips: string[];
}

/** Sandboxes whose numbers differ by a thousand have the same interface of the pod, as after a restart. */
export class Runtime {
  private constructor(
    readonly pod: PodName,
    private readonly uid: string,
    readonly label: string,
    private readonly more: object = {},
  ) {}

  static async start(namespace: string, node: Host, label: string): Promise<Runtime> {
    const folders = Object.entries(FOLDERS);
    const pod = await startPod(namespace, `runtime-${node.name}`, node, {
      container: {
        ...IDLE,
        securityContext: { privileged: true },
        volumeMounts: folders.map(([name, mountPath]) => ({
          name,
          mountPath,
          ...(name === 'netns' && { mountPropagation: 'Bidirectional' }),
        })),
      },
      spec: { hostNetwork: true, volumes: folders.map(([name, path]) => ({ name, hostPath: { path } })) },
    });
    return new Runtime(pod, (await read(PODS, pod.name, namespace)).metadata.uid, label);
  }

  /** With another label, or more in the network configuration. */
  using(label: string, more: object = {}): Runtime {
    return new Runtime(this.pod, this.uid, label, more);
  }

  /** A script that may use the functions above. */
  run(script: string, ...words: (string | number)[]): Promise<string> {
    const { pod, uid, label, more } = this;
    const config = JSON.stringify({ cniVersion: '1.0.0', name: 'e2e', type: 'trill-cni', label, ...more });
    const args = `K8S_POD_NAMESPACE=${pod.namespace};K8S_POD_NAME=${pod.name};K8S_POD_UID=${uid}`;
    const prelude = `PREFIX=$1 CONFIG=$2; export CNI_ARGS="$3"; shift 3; ${FUNCTIONS}`;
    return sh(pod, prelude + script, `e2e-${uid}`, config, args, ...words.map(String));
  }

  /** All at once. */
  async add(...sandboxes: number[]): Promise<Answer[]> {
    const output = await this.run(
      'each add "$@"; for n; do cat "/tmp/$PREFIX-$n.answer"; done',
      ...sandboxes,
    );
    return output.split('\n').map((line) => {
      const { msg, ips = [] } = JSON.parse(line) as { msg?: string; ips?: { address: string }[] };
      return { msg, ips: ips.map(({ address }) => address.replace(/\/.*/, '')) };
    });
  }

  /** DEL with an empty CNI_NETNS, and then the end of the namespaces. */
  async remove(...sandboxes: number[]): Promise<void> {
    const script = 'one() { cni DEL "$1" "" || echo "DEL $1 failed"; destroy "$1"; }; each one "$@"';
    const complaints = await this.run(script, ...sandboxes);
    if (complaints) throw new Error(complaints);
  }

  /** Leaves none of its namespaces on the node. */
  async close(): Promise<void> {
    await this.run(`for file in "$(netns '')"*; do [ ! -e "$file" ] || destroy "\${file##*-}"; done`);
  }
}
