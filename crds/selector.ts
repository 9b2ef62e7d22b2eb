import { z } from 'zod';
import { matching, refuse } from './fields.ts';

const MOST_TERMS = 16;
const MOST_VALUES = 256;

const key = matching(
  /^(?:[a-z\d](?:[a-z\d.-]{0,251}[a-z\d])?\/)?[A-Za-z\d](?:[\w.-]{0,61}[A-Za-z\d])?$/,
  'a label key such as team or example.com/team',
);
const value = matching(
  /^(?:[A-Za-z\d](?:[\w.-]{0,61}[A-Za-z\d])?)?$/,
  'a label value (up to 63 letters, digits, "-", "_" and ".")',
);

const requirement = z
  .strictObject({
    key: key.describe('The label that is looked at.'),
    operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']).describe('How it is compared.'),
    values: z.array(value).max(MOST_VALUES).optional().describe('The values, for In and NotIn only.'),
  })
  .superRefine(({ operator, values = [] }, context) => {
    if (operator.endsWith('In') === values.length > 0) return;
    refuse(context, ['values'], 'In and NotIn need values, and Exists and DoesNotExist take none');
  });

/** Kubernetes' LabelSelector. */
export const labelSelector = z.strictObject({
  matchLabels: z.record(z.string(), value).optional().describe('Labels that must all have these values.'),
  matchExpressions: z.array(requirement).max(MOST_TERMS).optional().describe('Terms that must all hold.'),
});

export type LabelSelector = z.output<typeof labelSelector>;

/** An absent or empty selector matches everything. */
export function matchesSelector(
  selector: LabelSelector | undefined,
  labels: Readonly<Record<string, string>> = {},
): boolean {
  const valueOf = (name: string): string | undefined =>
    Object.hasOwn(labels, name) ? labels[name] : undefined;
  const { matchLabels = {}, matchExpressions = [] } = selector ?? {};
  return (
    Object.entries(matchLabels).every(([name, wanted]) => valueOf(name) === wanted) &&
    matchExpressions.every(({ key: name, operator, values = [] }) => {
      const found = valueOf(name);
      const listed = found !== undefined && values.includes(found);
      return { In: listed, NotIn: !listed, Exists: found !== undefined, DoesNotExist: found === undefined }[
        operator
      ];
    })
  );
}
