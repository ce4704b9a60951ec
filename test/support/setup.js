import fc from "fast-check";

fc.configureGlobal({ seed: 20_110_208, numRuns: 50 });
