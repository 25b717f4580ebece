import fc from 'fast-check';

// Every property test repeats exactly. SEED=123 npm test tries other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20260101) });
