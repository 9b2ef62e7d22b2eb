import { fuzzEach } from './runner.ts';
import { TARGETS } from './targets.ts';

fuzzEach(TARGETS);
