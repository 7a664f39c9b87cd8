import { chipOf } from "../boards/chips.js";
import type { SettingValues } from "../boards/settings.js";
import { type BenchPlan, planBench } from "../check/bench/plan.js";
import { resolvePolicy } from "../check/driver/policy.js";
import { isPlayable, type Scenario } from "../check/driver/scenario.js";
import type { Engine } from "../cpu/core.js";
import { parseElf } from "../cpu/image/elf.js";
import { checkFit } from "../cpu/image/fit.js";
import { asElf } from "../cpu/image/formats.js";
import { checkDistinct } from "../io/files.js";
import { InputError, withContext } from "../sim/errors.js";
import { printable } from "../sim/text.js";
import type { Comparison } from "../trace/compare.js";
import { Trace } from "../trace/reader.js";
import { MODEL_VERSION, type TraceHeader } from "../trace/schema.js";
import type { CheckWork } from "./check-work.js";
import { checked } from "./jobs.js";
import { type PoolOptions, runInWorkers } from "./pool.js";
import { loadExample, loadUserCode } from "./programs.js";
import type { Order, Work } from "./protocol.js";
import type { RunResult } from "./result.js";
import type { UserCode } from "./user-code.js";

export interface ReplayOptions extends Pick<PoolOptions, "signal" | "hostLimit" | "onOutput" | "onMessage"> {
  /** An ELF file's bytes, to run in place of the recorded image. */
  readonly firmware?: Uint8Array;
  /** The path of the TypeScript program or driver that the trace names. */
  readonly program?: string;
  /** The path of the board's init hook, if it had one. */
  readonly init?: string;
  readonly engine?: Engine;
  /** These take the place of the recorded ones. */
  readonly settings?: SettingValues;
  /** The file to record the replay in. */
  readonly trace?: string;
}

export interface ReplayResult extends Comparison {
  /** The run as it went this time. It is stopped soon after it diverges, unless the options have changed it. */
  readonly run: RunResult;
}

async function codeFor(
  { path, header: { module } }: Trace,
  program: string | undefined,
): Promise<UserCode | undefined> {
  if (!module && program !== undefined)
    throw new InputError(`${path} ran no TypeScript file, so it takes no --program`);
  if (!module) return undefined;
  if (program !== undefined) return loadUserCode(program);
  if (module.builtIn) return loadExample(module.name);
  throw new InputError(
    `${path} ran ${printable(module.name)}, and a trace never runs code by itself: name that file with --program`,
  );
}

function benchPlanIn({ board, bench, seed }: TraceHeader): BenchPlan {
  const plan = bench as BenchPlan;
  if (!["log2", "linear", "total"].includes(plan.rows) || !(plan.seconds >= 0))
    throw new InputError("its benchmark options make no sense");
  return { ...planBench(board, { ...plan, seed }), seconds: plan.seconds };
}

export function checkIn({ check }: TraceHeader): Pick<CheckWork, "policy" | "timers"> & { check: { play: Scenario } } {
  const { scenario, policy, timers } = check as Pick<CheckWork, "policy" | "timers"> & { scenario: Scenario | null };
  if (!scenario || !isPlayable(scenario)) throw new InputError("the checker's calls in it make no sense");
  return { check: { play: scenario }, policy: resolvePolicy(policy), timers };
}

function workFor({ header, image: recorded }: Trace, code: UserCode | undefined, firmware?: Uint8Array): Work {
  if (firmware && !recorded) throw new InputError("it holds no firmware for --firmware to take the place of");
  const image = firmware ? asElf(firmware, chipOf(header.board).memories) : recorded;
  if (image) withContext(firmware ? "--firmware" : "its image", () => checkFit(parseElf(image), chipOf(header.board)));
  if (header.check) return { ...checkIn(header), image, driver: code };
  if (header.bench) return { bench: benchPlanIn(header), driver: code };
  if (image) return { image };
  if (code) return { program: code };
  throw new InputError("it names nothing to run");
}

function patternIn(pattern: TraceHeader["until"]): RegExp | undefined {
  try {
    return pattern ? new RegExp(pattern.source, pattern.flags) : undefined;
  } catch {
    throw new InputError("it holds a pattern that is not a regular expression");
  }
}

/** Runs a trace's run again, with its inputs on their cycles, and compares every event. */
export async function replay(path: string, options: ReplayOptions = {}): Promise<ReplayResult> {
  const trace = new Trace(path);
  const { board, seed, settings, duration, until, failOn, full, module, modelVersion } = trace.header;
  const code = await codeFor(trace, options.program);
  const hook = trace.header.init;
  if (hook && options.init === undefined)
    throw new InputError(
      `${path} ran the init hook ${printable(hook.name)}, and a trace never runs code by itself: name that file with --init`,
    );
  const init = options.init === undefined ? undefined : await loadUserCode(options.init);
  const warnings =
    init && init.identity.hash !== hook?.hash ? [`${init.path} is not the same as when the trace was recorded`] : [];
  const edited = code !== undefined && code.identity.hash !== module?.hash;
  if (edited) warnings.push(`${code.path} is not the same as when the trace was recorded`);
  if (modelVersion !== MODEL_VERSION)
    warnings.push(`${path} was recorded with model version ${modelVersion}, and this is ${MODEL_VERSION}`);
  if (options.trace !== undefined) checkDistinct(options.trace, path);
  const order: Order = withContext(path, () => ({
    board,
    init,
    work: workFor(trace, code, options.firmware),
    options: checked(board, {
      engine: options.engine,
      seed,
      settings: { ...settings, ...options.settings },
      for: duration,
      realtime: trace.header.realtime,
      until: patternIn(until),
      failOn: patternIn(failOn),
    }),
    trace: options.trace === undefined ? undefined : { path: options.trace, full },
    replay: { path, toEnd: trace.complete && Boolean(options.firmware || options.settings || edited) },
  }));
  const [{ comparison, ...run }] = await runInWorkers<RunResult & { comparison?: Comparison }>(
    [order],
    options,
    (lost) => lost,
  );
  if (!comparison) throw new InputError(`the replay of ${path} did not finish: ${run.reason}`);
  return { ...comparison, warnings: [...comparison.warnings, ...warnings], run };
}
