import fc from 'fast-check';

fc.configureGlobal({ seed: 20140, numRuns: 40 });
