import { checkOn } from "../dist/runner/jobs/check/check.js";
import { Workers } from "../dist/runner/pool/pool.js";

/** It lasts as long as the process that runs the test files. */
const worker = new Promise((lend) => Workers.use({ workers: 1 }, 1, (workers) => new Promise(() => lend(workers))));

/** As `check`, on a thread that the tests share, since a new one spends seconds on warming up. Only for images. */
export const warmCheck = (jobs) => checkOn(async (action) => action(await worker), jobs);
