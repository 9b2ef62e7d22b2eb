import type { IsisId, Nickname } from '../wire/ids.ts';
import type { RBridgeConfig } from './config.ts';
import { pickNickname, type Holder } from './topology/nicknames.ts';
import type { CampusNode, NicknameClaim } from './topology/node.ts';
import type { Topology } from './topology/topology.ts';

const CONFIGURED = 0x80;

/** Getting and keeping a nickname (RFC 6325 §3.7.3, RFC 7780 §4). */
export class OwnNickname {
  current: Nickname | undefined;
  /** Who holds the configured nickname, when this RBridge does not. */
  configuredHeldBy: CampusNode | undefined;

  constructor(
    private readonly self: IsisId,
    private readonly remembered: Nickname | undefined,
    private readonly random: () => number,
  ) {}

  /** The first choice. The nickname held before a restart is taken again, unless another has it by now. */
  acquire(config: RBridgeConfig, everyone: readonly CampusNode[]): void {
    const taken = everyone.some(
      ({ id, nicknames }) =>
        id !== this.self && nicknames.some(({ nickname }) => nickname === this.remembered),
    );
    this.current =
      config.nickname ??
      (taken ? undefined : this.remembered) ??
      pickNickname(everyone, new Map(), this.random);
  }

  claim(config: RBridgeConfig): NicknameClaim | undefined {
    const nickname = this.current;
    if (nickname === undefined) return undefined;
    return { nickname, priority: priorityFor(nickname, config), treeRootPriority: config.treeRootPriority };
  }

  /** Returns the RBridge to which the current nickname had to be given up, if any. */
  review(config: RBridgeConfig, topology: Topology, everyone: Iterable<CampusNode>): CampusNode | undefined {
    const stronger = (nickname: Nickname | undefined): Holder | undefined => {
      const rival = nickname === undefined ? undefined : topology.holders.get(nickname);
      if (!rival) return undefined;
      const byPriority = rival.priority - priorityFor(rival.nickname, config);
      const { self } = topology.graph;
      return rival.vertex !== self && (byPriority || rival.vertex.index - self.index) > 0 ? rival : undefined;
    };
    const winner = stronger(this.current);
    if (winner) this.current = undefined;
    this.configuredHeldBy = stronger(config.nickname)?.vertex.node;
    if (config.nickname !== undefined && !this.configuredHeldBy) this.current = config.nickname;
    this.current ??= pickNickname(everyone, topology.holders, this.random);
    return winner?.vertex.node;
  }
}

function priorityFor(nickname: Nickname, config: RBridgeConfig): number {
  return (nickname === config.nickname ? CONFIGURED : 0) | config.nicknamePriority;
}
