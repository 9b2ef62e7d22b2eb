import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, type Document } from 'yaml';
import { decodeText, placeIn } from './encoding.ts';
import { NestedTooDeeply, parseDocuments } from './full-parser.ts';
import { plainOffset, readPlain } from './plain.ts';
import type { Place, Problem } from './problem.ts';
import { findPastingFault, findSyntaxFault, type SyntaxFault } from './syntax.ts';

export const LARGEST_FILE_BYTES = 64 * 2 ** 20;
export const TOO_LARGE = `is larger than ${LARGEST_FILE_BYTES / 2 ** 20} MiB: split it into several files`;

const MOST_DOCUMENTS = 250_000;
const SEPARATOR = /\n---(?=[ \t\n])/g;

export interface SourceFile {
  /** What problems call the file. */
  readonly name: string;
  readonly content: Uint8Array | string;
}

export type Path = readonly PropertyKey[];

/** One object that has not been validated yet, and where its parts were written. */
export interface SourceDocument {
  readonly value: Readonly<Record<string, unknown>>;
  /** A field that is absent is placed at the nearest one that holds it. */
  locate(path: Path, part?: 'name' | 'value'): Place;
}

/** Splits YAML or JSON into objects. Empty documents are skipped, and a `List` gives its items. */
export function* readDocuments(
  { name: file, content }: SourceFile,
  problems: Problem[],
): Generator<SourceDocument> {
  const text = textOf(file, typeof content === 'string' ? Buffer.from(content) : content, problems);
  if (text === undefined) return;
  const lines = new LineCounter();
  lines.addNewLine(0);
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines.addNewLine(at + 1);

  for (const [start, source] of split(text)) {
    const placeOf = (offset: number): Place => {
      const { line, col } = lines.linePos(start + offset);
      return { file, line, column: col };
    };
    const plain = readPlain(source);
    if (!plain) yield* parseFully(source, placeOf, problems);
    else
      yield* objectsOf(
        plain.value,
        (path, part = 'value') => placeOf(plainOffset(plain, path, part)),
        problems,
      );
  }
}

function textOf(file: string, bytes: Uint8Array, problems: Problem[]): string | undefined {
  if (bytes.length > LARGEST_FILE_BYTES) {
    problems.push({ file, message: TOO_LARGE });
    return undefined;
  }
  const text = decodeText(file, bytes, problems);
  if (text === undefined) return undefined;
  const fault = findSurplusDocument(text) ?? findPastingFault(text);
  if (!fault) return text;
  problems.push({ ...placeIn(file, text, fault.offset), message: fault.message });
  return undefined;
}

function findSurplusDocument(text: string): SyntaxFault | undefined {
  let documents = 1;
  for (const { index } of text.matchAll(SEPARATOR)) {
    if (++documents <= MOST_DOCUMENTS) continue;
    const message = `a file may have at most ${MOST_DOCUMENTS} documents: split it into several files`;
    return { offset: index + 1, message };
  }
  return undefined;
}

/** Each document's offset and text. `---` ends one wherever it is (YAML 1.2 §9.1.2), unless directives lead up to it. */
function* split(text: string): Generator<[number, string]> {
  let start = 0;
  for (const { index } of /^%/m.test(text) ? [] : text.matchAll(SEPARATOR)) {
    yield [start, text.slice(start, index + 1)];
    start = index + 1;
  }
  yield [start, text.slice(start)];
}

function* parseFully(
  source: string,
  placeOf: (offset: number) => Place,
  problems: Problem[],
): Generator<SourceDocument> {
  try {
    for (const document of parseDocuments(source)) yield* resolve(document, placeOf, problems);
  } catch (error) {
    if (!(error instanceof NestedTooDeeply)) throw error;
    problems.push({ ...placeOf(error.offset), message: error.message });
  }
}

function resolve(
  document: Document.Parsed,
  placeOf: (offset: number) => Place,
  problems: Problem[],
): SourceDocument[] {
  const locate: SourceDocument['locate'] = (path, part = 'value') => placeOf(offsetOf(document, path, part));
  let value: unknown;
  try {
    const fault = findSyntaxFault(document);
    if (fault) {
      problems.push({ ...placeOf(fault.offset), message: fault.message });
      return [];
    }
    value = document.toJS({ maxAliasCount: -1 });
  } catch {
    const message = '"<<" merges what is not a mapping: write the document out plainly';
    problems.push({ ...locate([]), message });
    return [];
  }
  return value === null ? [] : objectsOf(value, locate, problems);
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function objectsOf(root: unknown, locate: SourceDocument['locate'], problems: Problem[]): SourceDocument[] {
  // `kubectl get -o yaml` wraps what it prints in a List.
  const items: unknown = isMapping(root) && root['kind'] === 'List' ? root['items'] : undefined;
  const found: [Path, unknown][] = Array.isArray(items)
    ? items.map((item, index) => [['items', index], item])
    : [[[], root]];
  return found.flatMap(([base, value]): SourceDocument[] => {
    if (isMapping(value)) return [{ value, locate: (path, part) => locate([...base, ...path], part) }];
    const message = 'a resource is a mapping with apiVersion, kind and metadata. Put "---" between resources';
    problems.push({ ...locate(base), message });
    return [];
  });
}

function offsetOf(document: Document.Parsed, path: Path, part: 'name' | 'value'): number {
  let node: unknown = document.contents;
  let name: unknown;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
      : undefined;
    const child = isSeq(node) ? node.items[Number(step)] : pair?.value;
    if (!pair && !child) return startOf(name) ?? startOf(node) ?? 0;
    [name, node] = [pair?.key, child];
  }
  return startOf(part === 'name' ? name : node) ?? startOf(name) ?? startOf(node) ?? 0;
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}
