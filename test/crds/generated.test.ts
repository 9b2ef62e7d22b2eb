import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { CRDS_FILE, renderCrds } from '../../crds/generate/definitions.ts';
import type { OpenApi } from '../../crds/generate/openapi.ts';

test("the chart's CRDs are those that the schemas give", () => {
  expect(readFileSync(CRDS_FILE, 'utf8'), 'run `make crds`').toBe(renderCrds());
});

test('the CRDs hold nothing that Helm would take for a template', () => {
  expect(renderCrds()).not.toContain('{{');
});

test('every field of every CRD has a description', () => {
  const fieldsOf = ({ properties, items }: OpenApi): [string, OpenApi][] =>
    Object.entries(properties ?? items?.properties ?? {}).flatMap((field) => [field, ...fieldsOf(field[1])]);
  const fields = parseAllDocuments(renderCrds()).flatMap((crd) =>
    fieldsOf(crd.toJS().spec.versions[0].schema.openAPIV3Schema),
  );
  expect(fields.length).toBeGreaterThan(100);
  expect(fields.filter(([, { description }]) => !description)).toEqual([]);
});
