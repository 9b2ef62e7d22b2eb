import type { z } from 'zod';
import { mismatch, quote } from '../fields.ts';
import type { Path, SourceDocument } from './documents.ts';
import type { Problem } from './problem.ts';

/** Finding a field's place is a search, and far fewer than this are shown. */
const MOST_LOCATED = 200;

const TYPE_NAMES: Partial<Record<string, string>> = {
  array: 'a list',
  boolean: 'true or false',
  object: 'a mapping of fields',
  string: 'text',
};

/** Checks a document against its schema. Nothing that a Secret holds is quoted, not even a field's name. */
export function validate<Value>(
  document: SourceDocument,
  schema: z.ZodType<Value>,
  problems: Problem[],
): Value | undefined {
  const confidential = document.value['kind'] === 'Secret';
  const result = schema.safeParse(document.value, { error: (issue) => explainIssue(issue, confidential) });
  for (const issue of result.error?.issues.slice(0, MOST_LOCATED) ?? []) {
    if (issue.code !== 'unrecognized_keys') {
      problems.push(problemAt(document, issue.path, issue.message));
      continue;
    }
    for (const key of issue.keys.slice(0, MOST_LOCATED)) {
      const path = [...issue.path, key];
      const field = formatPath(confidential ? issue.path : path);
      problems.push({ ...document.locate(path, 'name'), field, message: issue.message });
    }
  }
  return result.data;
}

export function problemAt(document: SourceDocument, path: Path, message: string): Problem {
  return { ...document.locate(path), field: formatPath(path), message };
}

export function formatPath(path: Path): string | undefined {
  const steps = path.map((step) =>
    typeof step === 'string' && /^[\w-]{1,80}$/.test(step) ? `.${step}` : `[${quote(step)}]`,
  );
  return steps.join('').replace(/^\./, '') || undefined;
}

/** Words for the issues that a field does not word itself. */
export function explainIssue(issue: z.core.$ZodRawIssue, confidential = false): string | undefined {
  const expect = (expected: string): string =>
    confidential ? `must be ${expected}` : mismatch(issue.input, expected);
  switch (issue.code) {
    case 'invalid_type':
      return expect(TYPE_NAMES[issue.expected] ?? issue.expected);
    case 'invalid_value':
      return expect(issue.values.map(String).join(' or '));
    case 'too_small':
      return `needs at least ${issue.minimum} ${issue.minimum === 1 ? 'item' : 'items'}`;
    case 'too_big':
      return `may have at most ${issue.maximum} items`;
    case 'unrecognized_keys': {
      const known = Object.keys((issue.inst as z.ZodObject).shape);
      return `unknown field: the fields here are ${known.join(', ')}`;
    }
    default:
      return undefined;
  }
}
