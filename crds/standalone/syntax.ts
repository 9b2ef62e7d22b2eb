import {
  type Document,
  type ErrorCode,
  isAlias,
  isMap,
  isNode,
  isScalar,
  type Node,
  visit,
  type YAMLMap,
} from 'yaml';
import { Aliases } from './aliases.ts';

export interface SyntaxFault {
  readonly offset: number;
  readonly message: string;
}

const QUOTE_IT = 'if this is part of a value, put the value in quotes';
const MISALIGNED = 'check the indentation, and that each field name is followed by ": "';

/** The parser's own messages quote the source, which may be a key. */
const MESSAGES: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'this is not an escape that double quotes allow: use single quotes',
  BAD_INDENT: 'the indentation is wrong here, or a bracket above is not closed',
  BAD_SCALAR_START: `a bare value cannot start with this character: ${QUOTE_IT}`,
  BLOCK_AS_IMPLICIT_KEY: `a mapping cannot start here: ${MISALIGNED}`,
  BLOCK_IN_FLOW: 'inside brackets or braces, separate the items with commas',
  MISSING_CHAR: 'a quote, bracket, comma, colon, dash or space is missing here',
  MULTILINE_IMPLICIT_KEY: `a field name runs over two lines: ${MISALIGNED}`,
  RESOURCE_EXHAUSTION: 'the document is nested too deeply',
  TAB_AS_INDENT: 'YAML is indented with spaces, and this is a tab',
  TAG_RESOLVE_FAILED: `"!" starts a YAML tag: ${QUOTE_IT}`,
};

/** What pasting from a web page or another language leaves, and the parser describes by its side effects. */
const PASTED: readonly [RegExp, string][] = [
  [/^```/m, 'this is a Markdown fence: remove the line'],
  [
    /(?<=^ {0,40}(?:-|(?:- )?[\w-]{1,40}:)?)\u00a0/m,
    'this is a no-break space: replace it with an ordinary one',
  ],
  [/^\/\//m, 'a comment starts with "#", and not "//"'],
];

/** Looked for before parsing, since some of these parse, as something that was not meant. */
export function findPastingFault(text: string): SyntaxFault | undefined {
  for (const [pattern, message] of PASTED) {
    const offset = text.search(pattern);
    if (offset >= 0) return { offset, message };
  }
  return undefined;
}

/** The first fault only, since the later ones mostly follow from it. */
export function findSyntaxFault(document: Document.Parsed): SyntaxFault | undefined {
  const error = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (error) {
    const message = MESSAGES[error.code] ?? `this is not valid YAML or JSON: ${MISALIGNED}`;
    return { offset: error.pos[0], message };
  }
  let fault: SyntaxFault | undefined;
  const note = (node: Node, message: string): void => {
    fault ??= { offset: node.range?.[0] ?? 0, message };
  };
  const aliases = new Aliases();
  visit(document, (_, node, ancestors) => {
    if (isAlias(node)) {
      const excess = aliases.knows(node)
        ? aliases.follow(node, ancestors)
        : `"*" starts an alias, and no anchor above has this name: ${QUOTE_IT}`;
      if (excess) note(node, excess);
    } else if (isNode(node) && node.anchor) aliases.define(node.anchor, node);

    const repeated = isMap(node) ? repeatedKey(node) : undefined;
    if (repeated) note(repeated, 'this field is given twice: remove one, or put "---" between two resources');
    if (isScalar(node) && typeof node.value === 'number' && /^0\d+$/.test(node.source ?? '')) {
      note(node, 'kubectl reads a number with a leading zero as octal: remove the zero, or add quotes');
    }
    return fault && visit.BREAK;
  });
  return fault;
}

/** The parser's own check compares every pair of keys, which would stall an agent on a large mapping. */
function repeatedKey({ items }: YAMLMap): Node | undefined {
  const seen = new Set<string>();
  for (const { key } of items) {
    if (!isScalar(key)) continue;
    if (seen.has(String(key.value))) return key;
    seen.add(String(key.value));
  }
  return undefined;
}
