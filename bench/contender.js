// Measures one contender of one row, in a process of its own, and prints its figure.
const [suite, row, contender] = process.argv.slice(2);
const {
  default: { rows },
} = await import(`./suites/${suite}.js`);
const figure = await rows.find(({ name }) => name === row).contenders[contender]();
// Some peers keep timers running.
process.stdout.write(`\n${figure}\n`, () => process.exit());
