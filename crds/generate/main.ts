import { writeFileSync } from 'node:fs';
import { CRDS_FILE, renderCrds } from './definitions.ts';

writeFileSync(CRDS_FILE, renderCrds());
