import type { Nickname } from '../wire/ids.ts';
import type { RBridgeConfig } from './config.ts';
import { pickNickname, type Holder } from './topology/nicknames.ts';
import type { CampusNode, NicknameClaim } from './topology/node.ts';
import type { Topology } from './topology/topology.ts';

const CONFIGURED = 0x80;

/** Getting and keeping a nickname (RFC 6325 §3.7.3, RFC 7780 §4). */
export class OwnNickname {
  /** Until the link-state database has been acquired, no nickname is picked. */
  mayChoose = false;
  /** Who holds the configured nickname, when this RBridge does not. */
  configuredHeldBy: CampusNode | undefined;

  /** `current` starts as the nickname held before a restart. */
  constructor(
    public current: Nickname | undefined,
    private readonly random: () => number,
  ) {}

  claim(config: RBridgeConfig): NicknameClaim | undefined {
    const nickname = this.current;
    if (nickname === undefined) return undefined;
    return {
      nickname,
      priority: this.priorityFor(nickname, config),
      treeRootPriority: config.treeRootPriority,
    };
  }

  /** Returns the RBridge to which the current nickname had to be given up, if any. */
  review(config: RBridgeConfig, topology: Topology, everyone: Iterable<CampusNode>): CampusNode | undefined {
    const stronger = (nickname: Nickname | undefined): Holder | undefined => {
      const rival = nickname === undefined ? undefined : topology.holders.get(nickname);
      if (!rival) return undefined;
      const byPriority = rival.priority - this.priorityFor(rival.nickname, config);
      const { self } = topology.graph;
      return rival.vertex !== self && (byPriority || rival.vertex.index - self.index) > 0 ? rival : undefined;
    };
    const winner = stronger(this.current);
    if (winner) this.current = undefined;
    this.configuredHeldBy = stronger(config.nickname)?.vertex.node;
    if (config.nickname !== undefined && !this.configuredHeldBy) this.current = config.nickname;
    if (this.mayChoose) this.current ??= pickNickname(everyone, topology.holders, this.random);
    return winner?.vertex.node;
  }

  /**
   * A remembered nickname is claimed at once, so that routes to it outlast a restart. It has the lowest
   * priority until the database is in, so that it usurps nobody who took it meanwhile.
   */
  private priorityFor(nickname: Nickname, config: RBridgeConfig): number {
    if (nickname === config.nickname) return CONFIGURED | config.nicknamePriority;
    return this.mayChoose ? config.nicknamePriority : 0;
  }
}
