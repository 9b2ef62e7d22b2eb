// From a zod schema to the structural schema that a CRD takes.
import { z } from 'zod';
import { interfaceName } from '../fields.ts';
import { objectName } from '../api.ts';

export interface Rule {
  readonly rule: string;
  readonly message: string;
  readonly fieldPath?: string;
}

export interface OpenApi {
  type?: string;
  description?: string;
  properties?: Record<string, OpenApi>;
  additionalProperties?: OpenApi | boolean;
  items?: OpenApi;
  required?: string[];
  default?: unknown;
  pattern?: string;
  maxLength?: number;
  maximum?: number;
  'x-kubernetes-list-type'?: 'set' | 'map';
  'x-kubernetes-list-map-keys'?: string[];
  'x-kubernetes-validations'?: Rule[];
}

/** What zod checks in code and so cannot export, by the field's path, as in `spec.uplinks[].vlans`. */
export type Additions = Readonly<Record<string, OpenApi>>;

const patternOf = (schema: z.ZodString): string | undefined => (z.toJSONSchema(schema) as OpenApi).pattern;

/** Go's regular expressions cannot look ahead. */
const WITHOUT_LOOKAHEAD = new Map<string | undefined, OpenApi>([
  [patternOf(objectName), { pattern: patternOf(objectName)?.replace('(?=.{1,253}$)', ''), maxLength: 253 }],
  [
    patternOf(interfaceName),
    { pattern: String.raw`^(?:[!-.0-9;-~]{3,}|\.?[!-\-0-9;-~][!-.0-9;-~]?)$`, maxLength: 15 },
  ],
]);

export function structural(schema: z.ZodType, additions: Additions): OpenApi {
  const unused = new Set(Object.keys(additions));
  const convert = (given: OpenApi, path: string): OpenApi => {
    const { properties, items, additionalProperties, ...rest } = given;
    unused.delete(path);
    const node: OpenApi = { ...rest, ...WITHOUT_LOOKAHEAD.get(rest.pattern), ...additions[path] };
    if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
    if (items) node.items = convert(items, `${path}[]`);
    // The API server deals with unknown fields itself, and refuses `additionalProperties: false`.
    if (typeof additionalProperties === 'object')
      node.additionalProperties = convert(additionalProperties, `${path}.*`);
    if (properties) {
      const fields = Object.entries(properties);
      node.properties = Object.fromEntries(
        fields.map(([name, field]) => [name, convert(field, path ? `${path}.${name}` : name)]),
      );
    }
    return node;
  };
  const converted = convert(z.toJSONSchema(schema, { io: 'input', target: 'openapi-3.0' }) as OpenApi, '');
  if (unused.size > 0) throw new Error(`there are rules for fields that do not exist: ${[...unused].join()}`);
  return converted;
}
