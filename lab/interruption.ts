const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Runs a program that has labs to remove. Ctrl-C, or a reader that goes away, aborts the signal and leaves the
 * process alive, so that the program's `finally` blocks run. Any failure gives exit status 1.
 */
export async function runInterruptibly(program: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  const { signal } = controller;
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort(new Error(`Stopped by ${name}.`)));
  for (const stream of [process.stdout, process.stderr])
    stream.on('error', (error) => controller.abort(error));
  try {
    await program(signal);
  } catch (error) {
    console.error(`\n${(error as Error).message}`);
    process.exitCode = 1;
  }
}
