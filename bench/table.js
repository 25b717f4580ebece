const US = 'meterline';

function figure(value) {
  return Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 });
}

function verdict({ target }, figures) {
  const ours = figures[US];
  const peers = Object.entries(figures).filter(([name]) => name !== US && !name.startsWith('('));
  const lead = peers.length && ours > 0 ? Math.min(...peers.map(([, value]) => value)) / ours : undefined;
  const outcome = (text, met) => `${text}: ${met ? 'met' : '**missed**'}`;
  let goal = '';
  if (target?.times) goal = outcome(`${target.times}x`, lead >= target.times);
  else if (target?.within) {
    const multiple = ours / figures[target.of];
    goal = outcome(`within ${target.within}x of ${target.of}, is ${multiple.toFixed(2)}x`, multiple <= target.within);
  } else if (target) goal = outcome(`at most ${target.atMost}`, ours <= target.atMost);
  return [lead === undefined ? '' : `${lead.toFixed(2)}x`, goal];
}

/** A Markdown table with a column for each contender. A lead below 1x is a row that we lose. */
export function table(results) {
  const names = [...new Set([US, ...results.flatMap(({ figures }) => Object.keys(figures))])];
  const rows = results.map(({ row, figures }) => [
    `${row.name} (${row.unit})`,
    ...names.map((name) => (name in figures ? figure(figures[name]) : '')),
    ...verdict(row, figures),
  ]);
  const head = ['work', ...names, 'lead over best peer', 'target'];
  const rule = head.map((_, i) => (i === 0 || i === head.length - 1 ? '---' : '---:'));
  return [head, rule, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
