import { Composer, CST, type Document, Lexer, Parser } from 'yaml';

/** The library recurses, and V8 ends the whole process if the stack runs out while it compiles a pattern. */
export const DEEPEST_NESTING = 64;
export const TOO_DEEP = `the document is nested too deeply: the limit is ${DEEPEST_NESTING} levels`;

/** At any other log level the parser prints warnings that quote the source. */
const OPTIONS = { merge: true, uniqueKeys: false, logLevel: 'error' } as const;

export class NestedTooDeeply extends Error {
  constructor(readonly offset: number) {
    super(TOO_DEEP);
  }
}

/** One at a time, so that only one syntax tree is held. Throws `NestedTooDeeply` on reaching such a place. */
export function parseDocuments(source: string): Iterable<Document.Parsed> {
  return new Composer(OPTIONS).compose(tokensOf(source));
}

function* tokensOf(source: string): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(source)) {
    yield* parser.next(lexeme);
    const { stack, offset } = parser;
    if (stack.length > DEEPEST_NESTING && stack.filter(CST.isCollection).length > DEEPEST_NESTING)
      throw new NestedTooDeeply(offset - 1);
  }
  yield* parser.end();
}
