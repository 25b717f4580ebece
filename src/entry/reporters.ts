export { CsvReporter, type CsvReporterOptions } from '../reporters/csv-reporter.js';
