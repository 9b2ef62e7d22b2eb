// Takes the place of c-types.js in the layout of an imagined later release.
import * as types from './c-types.js';

export * from './c-types.js';

/** The kernel itself reads the first, and the others keep their maps the same. */
const UNCHANGED = ['subnet_key', 'flow', 'hints'];
const EXTENDED = ['station', 'station_key', 'uplink', 'route', 'listing', 'endpoint', 'settings'];
const WIDENED = ['confidence', 'hopCount'];

/** Every field moves, some are wider, and some structs have a new one. */
export function struct(name, fields) {
  if (UNCHANGED.includes(name)) return types.struct(name, fields);
  const changed = Object.entries(fields).map(([field, type]) => [
    field,
    WIDENED.includes(field) ? types.u16 : type,
  ]);
  if (EXTENDED.includes(name)) changed.push(['added', { ...types.u32, write: () => undefined }]);
  return types.struct(name, Object.fromEntries(changed.reverse()));
}
