import type { Board, TimerName } from "../../../boards/board.js";
import { findBoard } from "../../../boards/catalog.js";
import { chipOf } from "../../../boards/chips.js";
import type { SettingValues } from "../../../boards/settings.js";
import { findTimer } from "../../../check/bench/plan.js";
import type { DriverInterface } from "../../../check/interfaces/driver-interface.js";
import { interfaceOf, interfacesIn } from "../../../check/interfaces/recognise.js";
import { RIOT_PERIPH_TIMER } from "../../../check/interfaces/riot-periph-timer.js";
import { resolvePolicy } from "../../../check/play/policy.js";
import { RULES } from "../../../check/play/violation.js";
import type { Skipped, SurveyedTimer } from "../../../check/search/surveyor.js";
import { parseElf } from "../../../image/elf.js";
import { checkFit } from "../../../image/fit.js";
import type { BaselineEntry } from "../../../run/check-result.js";
import { InputError } from "../../../sim/errors.js";
import { findName, folded, isAll } from "../../../sim/names.js";
import { hertzOf } from "../../../sim/quantity.js";
import type { CheckedDriver } from "../../protocol.js";
import { checked } from "../jobs.js";
import { loadUserCode } from "../programs.js";
import { readBaseline } from "./baseline/file.js";
import { descriptionFor } from "./interface-choice.js";

export interface CheckJob {
  readonly board: string | Board;
  /** The bytes of an ELF file with a C driver, or else the path of a TypeScript one. With neither, ours are checked. */
  readonly image?: Uint8Array;
  readonly driver?: string;
  /** The name of an interface, or the path of a file that describes one. By default, the first that the image has. */
  readonly interface?: string;
  /** Names or device numbers, or "all". That is the default, except that a TypeScript file gets timer 0. */
  readonly timers?: readonly string[];
  /** Check at this rate alone. */
  readonly freq?: number | string;
  readonly thorough?: boolean;
  /**
   * End each part of the search at its first failure. That is much quicker, and may leave other bugs unfound. If none
   * of those failures fails the run, the whole search follows.
   */
  readonly bail?: boolean;
  readonly seed?: number;
  readonly settings?: SettingValues;
  readonly policy?: Readonly<Record<string, string | number>>;
  /** Findings that do not fail the run, by their `id` or its first parts. */
  readonly waive?: readonly string[];
  /** The path of a file of known findings, which do not fail the run. */
  readonly baseline?: string;
  /** Write what is found to `baseline`, in place of its entries for what was checked. */
  readonly updateBaseline?: boolean;
  /** Let a finding that depends on unsettled hardware fail the run too. */
  readonly strict?: boolean;
  /** The folder for the findings' traces, which replace those of an earlier check. Without it, none is written. */
  readonly out?: string;
}

/** A job that makes sense, with its board found and its driver loaded. */
export interface LoadedCheck {
  readonly job: CheckJob;
  readonly board: Board;
  readonly driver: CheckedDriver & { readonly interface: string };
  readonly otherInterfaces: readonly string[];
  readonly baseline: readonly BaselineEntry[];
}

function interfaceFor(
  { image, interface: chosen }: CheckJob,
  board: Board,
  description: string | undefined,
): DriverInterface {
  if (!image) {
    if (findName(chosen ?? RIOT_PERIPH_TIMER.name, [RIOT_PERIPH_TIMER.name])) return RIOT_PERIPH_TIMER;
    throw new InputError(`a TypeScript driver is a ${RIOT_PERIPH_TIMER.name}; any other interface needs an ELF file`);
  }
  const firmware = parseElf(image);
  checkFit(firmware, chipOf(board));
  return interfaceOf(firmware, chosen, description);
}

/** The timers that a TypeScript driver is given, by device number. */
function hostedTimers(board: Board, { driver, timers = driver ? ["0"] : ["all"] }: CheckJob): readonly TimerName[] {
  if (timers.some(isAll)) return board.timers;
  const names = timers.map((which) => {
    const name = findTimer(board, which);
    if (!name) throw new InputError(`${board.name} has no timer "${which}"; it has ${board.timers.join(", ")}`);
    return name;
  });
  return [...new Set(names)];
}

function baselineOf({ baseline, updateBaseline, bail }: CheckJob): readonly BaselineEntry[] {
  if (baseline === undefined && updateBaseline)
    throw new InputError("name the baseline to update, with --baseline FILE");
  if (baseline !== undefined && bail)
    throw new InputError("a baseline needs the whole search, so it cannot go with bail");
  return baseline === undefined ? [] : readBaseline(baseline, updateBaseline);
}

export async function loadCheck(job: CheckJob): Promise<LoadedCheck> {
  const board = findBoard(job.board);
  const { image, waive = [] } = job;
  const freq = hertzOf(job.freq);
  checked(board, job);
  const description = descriptionFor(job.interface);
  const api = interfaceFor(job, board, description);
  if (freq !== undefined && !(Number.isInteger(freq) && freq >= 1 && freq < 2 ** 32))
    throw new InputError(`a rate is a whole number of hertz from 1, not ${freq}`);
  const stray = waive.find((id) => !(RULES as readonly string[]).includes(id.split(":")[0]));
  if (stray !== undefined) throw new InputError(`a waiver starts with a rule (${RULES.join(", ")}), not "${stray}"`);
  const timers = image ? board.timers : hostedTimers(board, job);
  const driver = job.driver === undefined ? undefined : await loadUserCode(job.driver);
  return {
    job,
    board,
    otherInterfaces: (image ? interfacesIn(parseElf(image)) : []).flatMap((each) => (each === api ? [] : each.name)),
    baseline: baselineOf(job),
    driver: { policy: resolvePolicy(job.policy, api.policy), timers, image, driver, interface: api.name, description },
  };
}

export const wantsEveryTimer = ({ timers = ["all"] }: CheckJob): boolean => timers.some(isAll);

/** Those of the timers that the survey found which the job asks for. */
export function chosenTimers(
  { job, board }: LoadedCheck,
  all: readonly SurveyedTimer[],
  skipped: readonly Skipped[],
): readonly SurveyedTimer[] {
  const { timers = [], image } = job;
  const reasons = skipped.map(({ name, reason }) => `; ${name}: ${reason}`).join("");
  if (all.length === 0) throw new InputError(`the driver has no timer to check on ${board.name}${reasons}`);
  if (!image || wantsEveryTimer(job)) return all;
  const isNamed = ({ name, device }: SurveyedTimer, which: string): boolean =>
    [name, ...name.split(".")].some((each) => folded(which) === folded(each)) || which === `${device}`;
  const unknown = timers.find((which) => !all.some((timer) => isNamed(timer, which)));
  if (unknown === undefined) return all.filter((timer) => timers.some((which) => isNamed(timer, which)));
  throw new InputError(
    `the driver has no timer "${unknown}"${reasons && " to check"}; it has ${all.map(({ name }) => name).join(", ")}${reasons}`,
  );
}
