// Reads JSON, and YAML as programs write it, many times faster than the full parser. It reports nothing:
// whatever is wrong or unusual, it declines, and the full parser has the say.

export interface PlainNode {
  readonly value: unknown;
  /** Offsets in the text. */
  readonly at: number;
  nameAt?: number;
  name?: string;
  readonly children?: readonly PlainNode[];
}

const DEEPEST = 20;
const BLANKS_AND_COMMENTS = /(?:[ \n]+(?:#[^\n]*)?){0,1000}/y;
const JSON_BLANKS = /[ \t\n]*/y;
const SPACES = / */y;
const BLOCK_KEY = /[a-z][\w./-]{0,200}:[ \n]/iy;
const SCALAR = /[a-z\d](?:[\w./:-]*\w)?|"(?:[ !#-[\]-~]|\\["\\n]){0,4000}"|'[ -&(-~]*'/iy;
const INTEGER = /^(?:0|[1-9]\d{0,14})$/;
/** What else YAML 1.2 §10.3.2 does not take for text. */
const NOT_TEXT = /^(?:true|false|null|0[ox][\da-f]+|\d+(?:\.\d*)?(?:e-?\d+)?)$/i;
const WORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

class Declined extends Error {}

/** One document that is a mapping, with or without its `---`. Undefined if the full parser must read it. */
export function readPlain(text: string): PlainNode | undefined {
  try {
    return new PlainReader(text).document();
  } catch (error) {
    if (error instanceof Declined) return undefined;
    throw error;
  }
}

class PlainReader {
  private at = 0;
  /** Of the next thing to read, if it is the first on its line. -1 at the end of the text. */
  private indent: number | undefined;

  constructor(private readonly text: string) {}

  document(): PlainNode {
    this.skip(/(?:---(?=[ \n])|#[^\n]*)?/y);
    const opening = this.at;
    this.advance();
    if (opening === 0) this.indent ??= this.at;
    insist(this.indent !== undefined);
    const json = this.text[this.at] === '{';
    const root = json ? this.flow(JSON_BLANKS, 0) : this.mapping(this.indent, 0);
    if (json) this.advance();
    insist(this.indent === -1);
    return root;
  }

  private block(column: number, depth: number): PlainNode {
    insist(depth < DEEPEST);
    if (this.atDash()) return this.sequence(column, depth);
    return this.sees(BLOCK_KEY) ? this.mapping(column, depth) : this.restOfLine(depth);
  }

  private mapping(column: number, depth: number): PlainNode {
    const { at } = this;
    const fields: PlainNode[] = [];
    do {
      insist(this.sees(BLOCK_KEY));
      const key = this.scalar();
      insist(this.take(':'));
      this.advance();
      const { indent } = this;
      insist(indent === undefined || indent > column || (indent === column && this.atDash()));
      fields.push(named(key, indent === undefined ? this.restOfLine(depth) : this.block(indent, depth + 1)));
    } while (this.continues(column));
    return mappingOf(at, fields);
  }

  private sequence(column: number, depth: number): PlainNode {
    const { at } = this;
    const items: PlainNode[] = [];
    do {
      const dash = this.at++;
      this.skip(SPACES);
      items.push(this.block(column + this.at - dash, depth + 1));
    } while (this.continues(column) && this.atDash());
    return sequenceOf(at, items);
  }

  private restOfLine(depth: number): PlainNode {
    const node = this.flow(SPACES, depth);
    this.advance();
    return node;
  }

  private flow(blanks: RegExp, depth: number): PlainNode {
    insist(depth < DEEPEST);
    const { at } = this;
    const closer = this.take('{') ? '}' : this.take('[') ? ']' : undefined;
    if (!closer) return this.scalar();
    const children: PlainNode[] = [];
    for (this.skip(blanks); !this.take(closer); this.skip(blanks)) {
      insist(children.length === 0 || this.take(','));
      this.skip(blanks);
      const key = closer === '}' ? this.scalar() : undefined;
      insist(!key || this.take(': ') || (this.text[key.at] === '"' && this.take(':')));
      this.skip(SPACES);
      const child = this.flow(blanks, depth + 1);
      children.push(key ? named(key, child) : child);
    }
    return closer === '}' ? mappingOf(at, children) : sequenceOf(at, children);
  }

  private scalar(): PlainNode {
    const { at } = this;
    insist(this.sees(SCALAR));
    this.at = SCALAR.lastIndex;
    return { value: valueOf(this.text.slice(at, this.at)), at };
  }

  /** Whether another item of the block at this column follows. */
  private continues(column: number): boolean {
    insist(this.indent !== undefined && this.indent <= column);
    return this.indent === column;
  }

  private advance(): void {
    const from = this.at;
    this.skip(BLANKS_AND_COMMENTS);
    let start = this.at;
    while (start > from && this.text[start - 1] === ' ') start--;
    if (this.at === this.text.length) this.indent = -1;
    else this.indent = start > from ? this.at - start : undefined;
  }

  private atDash(): boolean {
    return this.text.startsWith('- ', this.at);
  }

  private sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  private skip(pattern: RegExp): void {
    if (this.sees(pattern)) this.at = pattern.lastIndex;
  }

  private take(expected: string): boolean {
    const found = this.text.startsWith(expected, this.at);
    if (found) this.at += expected.length;
    return found;
  }
}

function insist(condition: boolean): asserts condition {
  if (!condition) throw new Declined();
}

function valueOf(source: string): unknown {
  if (source[0] === '"' && source.includes('\\')) return JSON.parse(source);
  if (source[0] === '"' || source[0] === "'") return source.slice(1, -1);
  if (!NOT_TEXT.test(source)) return source;
  if (INTEGER.test(source)) return Number(source);
  insist(WORDS.has(source));
  return WORDS.get(source);
}

function named({ value: name, at }: PlainNode, node: PlainNode): PlainNode {
  insist(typeof name === 'string' && name !== '<<' && name !== '__proto__');
  node.name = name;
  node.nameAt = at;
  return node;
}

function mappingOf(at: number, children: PlainNode[]): PlainNode {
  const value: Record<string, unknown> = {};
  for (const { name = '', value: field } of children) {
    insist(!Object.hasOwn(value, name));
    value[name] = field;
  }
  return { value, at, children };
}

function sequenceOf(at: number, children: PlainNode[]): PlainNode {
  return { value: children.map(({ value }) => value), at, children };
}

/** A field that is absent is placed at the nearest one that holds it. */
export function plainOffset(root: PlainNode, path: readonly PropertyKey[], part: 'name' | 'value'): number {
  let node = root;
  for (const step of path) {
    const { value, children = [] } = node;
    const child = Array.isArray(value) ? children[Number(step)] : children.find(({ name }) => name === step);
    if (!child) return node.nameAt ?? node.at;
    node = child;
  }
  return part === 'name' ? (node.nameAt ?? node.at) : node.at;
}
