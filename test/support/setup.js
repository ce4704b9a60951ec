import fc from "fast-check";

fc.configureGlobal({ seed: 20_110_208, numRuns: 50 });

// A server that a test starts must never write to the database of whoever runs the tests.
delete process.env.EARMARK_DATABASE_URL;
