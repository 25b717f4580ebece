import type { RegistrySnapshot } from '../snapshot/types.js';
import type { Work } from '../time/pace.js';
import { findJobs } from './job-names.js';
import { renderPage } from './page.js';
import type { ReportData } from './report-data.js';
import type { ReportHistory } from './report-history.js';
import { reportJobs } from './report-jobs.js';
import { reportMetrics } from './report-metrics.js';
import { assets } from './report-page.generated.js';

/** The HTML report: batch jobs first, if there are any, and then the other metrics. */
export function* renderReport(
  snapshot: RegistrySnapshot,
  history: ReportHistory,
  title: string | undefined,
  final: boolean,
): Work<string> {
  const names = yield* findJobs(snapshot);
  const jobs = yield* reportJobs(names, history);
  const rest = yield* reportMetrics(names.others, history);
  const data: ReportData = { timestamp: snapshot.timestamp, final, times: history.times, jobs, ...rest };
  return renderPage(assets, title ?? (jobs.length ? 'Batch report' : 'Metrics report'), data);
}
