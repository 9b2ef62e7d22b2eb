import { readFileSync } from 'node:fs';
import { NFTABLES_FORMAT } from '../../dataplane/agent/gateway/firewall.ts';
import { SYSCTLS_FORMAT } from '../../dataplane/agent/gateway/sysctls.ts';
import { IDENTITY_FORMAT } from '../../dataplane/agent/identity.ts';
import { ENTRIES_FORMAT, SETTINGS_FORMAT } from '../../dataplane/agent/kubernetes/cache.ts';
import { LINKS_FORMAT } from '../../dataplane/agent/stored-links.ts';
import { RECORD_FORMAT } from '../../dataplane/cni/records.ts';
import type { StateFormat } from '../../dataplane/linux/state-file.ts';

/** Every state file. `v1/NAME.json` is one in its first format, and must never be edited. */
export const FORMATS: Record<string, StateFormat<unknown>> = {
  identity: IDENTITY_FORMAT,
  links: LINKS_FORMAT,
  attachment: RECORD_FORMAT,
  settings: SETTINGS_FORMAT,
  entries: ENTRIES_FORMAT,
  sysctls: SYSCTLS_FORMAT,
  nftables: NFTABLES_FORMAT,
};

export function firstVersionOf(name: string): Buffer {
  return readFileSync(new URL(`v1/${name}.json`, import.meta.url));
}
