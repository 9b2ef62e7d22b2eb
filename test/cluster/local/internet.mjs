// A host outside the cluster. It answers HTTP on port 80 with the address that the request came from.
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';

createServer((request, response) => {
  response.end(`${request.socket.remoteAddress.replace(/^::ffff:/, '')}\n`);
}).listen(80, '::', () => writeFileSync(process.argv[2], ''));
