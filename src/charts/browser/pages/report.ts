import type { ReportData } from '../../report-data.js';
import { el, pageData } from '../dom.js';
import { emptyNote, pageHeader } from '../layout.js';
import { dateTime } from '../report/figures.js';
import { metricSections } from '../report/metrics.js';
import { outcome, totals } from '../report/outcome.js';
import { stepCard } from '../report/step.js';
import { timeline } from '../report/time-spent.js';

const data = pageData<ReportData>();
const { jobs, metrics, final, timestamp } = data;

document.body.append(
  pageHeader(el('span', { class: 'muted' }, `As of ${dateTime(timestamp)}`)),
  el(
    'main',
    {},
    ...jobs.flatMap((job) => [
      outcome(job, final),
      job.steps.some(({ phases }) => phases.length) && totals(job),
      timeline(job),
      ...job.steps.map((step) => stepCard(step, data)),
    ]),
    jobs.length > 0 && metrics.length > 0 && el('h2', { class: 'divider' }, 'Other metrics'),
    ...metricSections(data),
    !jobs.length && !metrics.length && emptyNote('There are no metrics.'),
  ),
);
