/**
 * The search gathers the plans that a timer's contract allows at each of its rates, and has rate-search.ts try them.
 * Each play starts from a snapshot, so none depends on another. Plans are dealt to shares by their index, so the result
 * depends on the seed and the number of shares, and not on the workers.
 */
import { timerOf } from "../../boards/chips.js";
import { type Step, spelled, step, type TimerProfile } from "../play/scenario.js";
import type { ScenarioPlayer } from "../play/scenario-player.js";
import type { Failure } from "./causes.js";
import { runningInits } from "./contract-plans.js";
import { counterPlans } from "./counter-plans.js";
import { listPlans } from "./list-plans.js";
import { isAllowed, ordinaryTicks, type Plan } from "./plan.js";
import { plansFor } from "./plans.js";
import { RateSearch } from "./rate-search.js";
import { SeenFailures } from "./shape.js";
import { Steering } from "./steering.js";
import type { Rate, SurveyedTimer } from "./surveyor.js";
import { systemPlans } from "./system-plans.js";
import { plansWithTop } from "./top-plans.js";
import { wrapPlans } from "./wrap-plans.js";

/** One share of the search of one timer. */
export interface SearchOrder {
  readonly timer: SurveyedTimer;
  readonly otherTimer: TimerProfile | undefined;
  readonly thorough: boolean;
  /** End at the first failure. */
  readonly bail?: boolean;
  readonly seed: number;
  readonly share: number;
  readonly shares: number;
}

export interface SearchCounts {
  /** Call sequences, those of them that were swept cycle by cycle, and all scenarios played. */
  sequences: number;
  sweeps: number;
  runs: number;
}

/** The rates that a second init can change to from `first`. */
function otherRates(player: ScenarioPlayer, timer: TimerProfile, rates: readonly Rate[], first: number) {
  return rates.flatMap(({ hertz, role }) => {
    const tick = hertz === first || role === "extreme" ? undefined : player.calibration(timer, hertz)?.tick;
    return tick ? [{ hertz, ticks: ordinaryTicks(tick) }] : [];
  });
}

/** Makes targets of the timeouts that the API lacks, and drops the plans that then repeat. */
function spelledPlans(plans: Plan[], absoluteFrom: number | undefined): Plan[] {
  if (absoluteFrom === undefined) return plans;
  const spell = ({ steps, race }: Plan): Step[] =>
    steps.map((each) => spelled(each, race?.kind === "target" ? 0 : absoluteFrom));
  const all = plans.map((plan) => ({ ...plan, steps: spell(plan) }));
  return [...new Map(all.map((plan) => [JSON.stringify(plan), plan])).values()];
}

/** Gives the failures, shrunk, and what was tried. `progress` goes from 0 to 1. */
export function search(
  player: ScenarioPlayer,
  {
    timer: { rates, absentChannel, absentDevice, refusedHertz = [], twin, ...timer },
    otherTimer: neighbour,
    thorough,
    bail,
    seed,
    share,
    shares,
  }: SearchOrder,
  progress: (done: number) => void,
): { failures: Failure[]; counts: SearchCounts } {
  const failures: Failure[] = [];
  const seen = new SeenFailures();
  const counts = { sequences: 0, sweeps: 0, runs: 0 };
  const otherTimer = twin ?? neighbour;
  const otherTick = otherTimer && player.calibration(otherTimer, otherTimer.hertz)?.tick;
  const measure = (measured: TimerProfile, hertz: number, listed: boolean): void => {
    const scenario = { timer: measured, hertz, listed, steps: [step("measure")], rounds: 1, watchWrap: false };
    const knob = { step: 0, field: "cycles", from: 0, to: 0 } as const;
    for (const { kind } of share === 0 || bail ? player.skim(scenario).violations : [])
      failures.push({ scenario, kind, knob, racy: false, shortTicks: 0 });
  };
  // A twin that does not count cannot be called beside the timer either.
  if (twin && !otherTick) measure(twin, twin.hertz, false);
  const work = rates.flatMap(({ hertz, listed, role }: Rate) => {
    const base = { timer, otherTimer, hertz, listed, steps: [], rounds: 1, watchWrap: false };
    measure(timer, hertz, listed);
    const tick = role === "extreme" ? undefined : player.calibration(timer, hertz)?.tick;
    if (!tick) return [];
    const rateSearch = new RateSearch(player, base, tick, failures, seen, new Steering(`${seed} ${share}`));
    const options = {
      role,
      tick,
      channels: timer.channels,
      given: { absentChannel, absentDevice, refusedHertz, otherRates: otherRates(player, timer, rates, hertz) },
      otherTicks: otherTick && ordinaryTicks(otherTick),
      thorough,
      seed,
    };
    const countsInDeepSleep = [
      timerOf(player.driver.machine.chip, timer.name),
      player.driver.fixedCounters?.[timer.device],
    ].some((each) => each?.countsInDeepSleep);
    const system = { some: ordinaryTicks(tick), channels: timer.channels, countsInDeepSleep };
    const general = [...plansFor(options), ...(role === "usual" || thorough ? systemPlans(system) : [])];
    const plans = plansWithTop(general, player.driver, timer, tick);
    const { absoluteFrom, secondInit } = player.driver.api.contract;
    if (tick.leastOffset) plans.push(...counterPlans(tick, tick.leastOffset));
    if (player.driver.api.contract.keepsTimePastWrap) plans.push(...wrapPlans(system.some));
    if (secondInit === "keepsCount") plans.push(...runningInits(system.some));
    const isList = player.driver.fixedCounters?.[timer.device]?.list !== undefined;
    return spelledPlans(isList ? [...listPlans(plans, options)] : plans, absoluteFrom).flatMap((plan, index) =>
      index % shares === share ? [{ rateSearch, plan }] : [],
    );
  });
  const weightOf = ({ race }: Plan): number => (race ? 100 : 1);
  const total = work.reduce((sum, { plan }) => sum + weightOf(plan), 0);
  const attempt = (rateSearch: RateSearch, plan: Plan): void => {
    if (!isAllowed(plan, player.driver.api.contract)) return;
    if (!rateSearch.try(plan)) return;
    counts.sequences++;
    if (plan.race) counts.sweeps++;
  };
  let done = 0;
  for (const { rateSearch, plan } of work) {
    if (bail && failures.length > 0) break;
    attempt(rateSearch, plan);
    done += weightOf(plan);
    progress(done / total);
  }
  // As many again as were seeded.
  for (const { rateSearch, plan } of work) {
    const steps = plan.seeded && !(bail && failures.length > 0) && rateSearch.steering.next();
    if (steps) attempt(rateSearch, { ...plan, steps });
  }
  return { failures, counts: { ...counts, runs: player.plays } };
}
