import { Option } from 'commander';
import { DEFAULT_SOCKET } from '../dataplane/agent/api-client.ts';

export function socketOption(): Option {
  return new Option('--socket <path>', "the agent's unix socket").env('TRILL_SOCKET').default(DEFAULT_SOCKET);
}
