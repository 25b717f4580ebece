// Records, and then has nothing left to do. As CommonJS, it also shows that the two builds understand each other.
const { MetricRegistry } = require('meterline');
const { shareWithParent } = require('meterline/cluster');

const registry = new MetricRegistry();
shareWithParent(registry);
const timers = registry.timer('work', { labelNames: ['id'] });
for (let id = 0; id < 2000; id++) for (let ms = 1; ms <= 50; ms++) timers.labels({ id }).update(ms);
