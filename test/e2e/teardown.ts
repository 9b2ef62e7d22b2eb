import { setTimeout } from 'node:timers/promises';
import { Client } from '../../crds/client/client.ts';
import { NAMESPACES } from '../../crds/client/kinds.ts';

export const SHARED_NAMESPACE = 'e2e-shared';

/** Vitest calls this after the last file. TRILL_TEST_KEEP=true leaves the shared pods for the next run. */
export async function teardown(): Promise<void> {
  // A disposable cluster is gone by now.
  if (process.env.TRILL_TEST_KEEP === 'true' || process.env.TRILL_TEST_DISPOSABLE || !process.env.KUBECONFIG)
    return;
  const client = await Client.connect();
  try {
    const namespaces = client.of(NAMESPACES);
    await namespaces.delete(SHARED_NAMESPACE);
    // The next run cannot use a namespace that is still being deleted.
    for (let seconds = 0; await namespaces.get(SHARED_NAMESPACE); seconds++) {
      if (seconds > 120) throw new Error(`namespace ${SHARED_NAMESPACE} stays Terminating`);
      await setTimeout(1000);
    }
  } finally {
    client.close();
  }
}
