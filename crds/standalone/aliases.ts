// The library's own count lets through aliases of empty collections, which a merge then expands without end.
import { type Alias, isAlias, isCollection, isPair, type Node } from 'yaml';
import { DEEPEST_NESTING, TOO_DEEP } from './full-parser.ts';

const MOST_ALIASES = 1000;

/** Of a value with its aliases written out. */
interface Extent {
  readonly aliases: number;
  readonly depth: number;
}

const SCALAR: Extent = { aliases: 0, depth: 0 };

/** The aliases of one document, given in reading order. */
export class Aliases {
  private readonly anchors = new Map<string, Node>();
  private readonly extents = new Map<Node, Extent>();
  private total = 0;

  define(anchor: string, node: Node): void {
    this.anchors.set(anchor, node);
  }

  knows({ source }: Alias): boolean {
    return this.anchors.has(source);
  }

  /** Says why it may not be expanded, if it may not. */
  follow(alias: Alias, ancestors: readonly unknown[]): string | undefined {
    const target = this.anchors.get(alias.source);
    if (ancestors.includes(target)) return 'this alias stands for a value that holds it';
    const { aliases, depth } = this.extentOf(target);
    this.extents.set(alias, { aliases: aliases + 1, depth });
    this.total += aliases + 1;
    if (this.total > MOST_ALIASES)
      return `the document expands more than ${MOST_ALIASES} aliases: write it out plainly`;
    return depth + ancestors.filter(isCollection).length > DEEPEST_NESTING ? TOO_DEEP : undefined;
  }

  private extentOf(node: unknown): Extent {
    if (isAlias(node)) return this.extents.get(node) ?? SCALAR;
    if (!isCollection(node)) return SCALAR;
    const known = this.extents.get(node);
    if (known) return known;
    let [aliases, depth] = [0, 0];
    for (const item of node.items) {
      for (const child of isPair(item) ? [item.key, item.value] : [item]) {
        const extent = this.extentOf(child);
        [aliases, depth] = [aliases + extent.aliases, Math.max(depth, extent.depth)];
      }
    }
    const extent = { aliases, depth: depth + 1 };
    this.extents.set(node, extent);
    return extent;
  }
}
