import { formatJson } from '../formats/json.js';
import type { MetricSource, RegistrySnapshot } from '../snapshot/types.js';
import { concatenate, finishPaced } from '../time/pace.js';
import { type ReporterOptions, reporterOptions } from './options.js';
import { ScheduledReporter } from './scheduled-reporter.js';
import { type TextOutput, textWriter } from './text-output.js';

export interface JsonReporterOptions extends ReporterOptions {
  /** Default `'stdout'`. */
  readonly output?: TextOutput | undefined;
}

/** Writes one line of JSON a report, in Dropwizard's layout plus a timestamp. */
export class JsonReporter extends ScheduledReporter {
  readonly #print: (text: string) => Promise<unknown>;

  constructor(source: MetricSource, options: JsonReporterOptions = {}) {
    super(source, reporterOptions('JsonReporter', options, ['output']));
    this.#print = textWriter('JsonReporter: output', options.output);
  }

  protected async write(snapshot: RegistrySnapshot): Promise<void> {
    // One write, so that nothing else on the same stream can land inside the line.
    await this.#print(`${await finishPaced(concatenate(formatJson(snapshot, this.fieldView)))}\n`);
  }
}
