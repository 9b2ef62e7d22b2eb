/** To add one, name it in main.ts. It removes its labs however it ends. */
export interface Benchmark {
  readonly title: string;
  /** How many it runs unless told otherwise. */
  readonly rounds: number;
  run(options: RunOptions): Promise<Findings>;
}

export interface RunOptions {
  readonly rounds: number;
  readonly signal: AbortSignal;
}

export interface Findings {
  /** What a reader needs to know to read the table. */
  readonly method: string;
  /** The first row holds the headings. */
  readonly table: readonly (readonly string[])[];
  readonly targets: readonly { readonly text: string; readonly met: boolean }[];
}
