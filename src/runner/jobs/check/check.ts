import type { CheckResult } from "../../../run/check-result.js";
import { type PoolOptions, Workers } from "../../pool/pool.js";
import { updateBaselines } from "./baseline/update.js";
import { inFolders, labelsOf } from "./folders.js";
import { type CheckJob, loadCheck } from "./job.js";
import { Stages } from "./stages.js";

export interface CheckOptions extends Pick<PoolOptions, "workers" | "signal" | "hostLimit"> {
  /** `done` goes from 0 to 1. */
  onProgress?(done: number, job: number): void;
}

/** Searches each job's timer driver for bugs, on a pool of worker threads. */
export const check = (jobs: readonly CheckJob[], options: CheckOptions = {}): Promise<CheckResult[]> =>
  checkOn((action) => Workers.use(options, Infinity, action), jobs, options);

/** @internal `withWorkers` may lend threads that earlier checks have warmed up. */
export async function checkOn(
  withWorkers: (action: (workers: Workers) => Promise<CheckResult[]>) => Promise<CheckResult[]>,
  jobs: readonly CheckJob[],
  options: CheckOptions = {},
): Promise<CheckResult[]> {
  const checks = await Promise.all(jobs.map(loadCheck));
  const labels = labelsOf(checks);
  const runAll = async (workers: Workers): Promise<CheckResult[]> => {
    const stages = checks.map((each, index) => new Stages(each, workers, labels[index]));
    const results = await Promise.all(
      stages.map((each, index) => each.run((done) => options.onProgress?.(done, index))),
    );
    if (!options.signal?.aborted) updateBaselines(stages.flatMap(({ update }) => update ?? []));
    return results;
  };
  return inFolders(jobs, options.signal, () => withWorkers(runAll));
}
