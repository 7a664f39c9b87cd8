/**
 * On a board, and in another build, a window is not where the checker met it. So the program gives the finding's knob
 * every value within reach of the checker's, and then does so again with the other delays shaken at random. It finds
 * a tick by polling, which is off by a few cycles each time, so several passes are needed to meet a window of one.
 */
import { REACH_CYCLES } from "../search/replay-finding.js";
import { judgeOf, Obstacle, type Subject } from "./subject.js";

export interface SweepPlan {
  /** The knob takes `values` values, `stride` apart from `from`. It starts with the one numbered `first`. */
  readonly from: number;
  readonly stride: number;
  readonly values: number;
  readonly first: number;
  readonly tries: number;
  /** How often a try takes the steps, with no init between. */
  readonly repeats: number;
  /** At most how long all the tries take, on the board. */
  readonly seconds: number;
}

/** A short timeout races with its own call, and the program's record lengthens that by up to this. */
export const OVERHEAD_CYCLES = 128;
const SYSTICK_LAP = 2 ** 24;
/** As ticks.c allows. */
const WANDER = 1e-4;
const PASSES = 4;
const PHASES_WITHOUT_RACE = 32;
const FEWEST_RACING_TRIES = 1000;
/** The sweep is cut to this, but never below one pass if there is a race. */
const USUAL_SECONDS = 30;
const MOST_SECONDS = 86_400;
/** For what a try does besides waiting. */
const TRY = { ticks: 48, cycles: 40_000 };

function cyclesOfSteps({ scenario: { steps, rounds, watchWrap, hertz }, tick, policy }: Subject): number {
  const slowing = Math.max(1, ...steps.map((each) => (each.hertz ? hertz / each.hertz : 1)));
  const waits = steps.reduce(
    (sum, { op, ticks }) => sum + (op === "nearWrap" ? tick.range - ticks : op === "wait" ? ticks : 3),
    0,
  );
  const timeouts = steps.map(({ op, ticks }) => (op === "setPeriodic" ? 4 * ticks : op.startsWith("set") ? ticks : 0));
  const windUps = 2 + steps.filter(({ op, context }) => op === "stop" || context !== "thread").length;
  const ticks = rounds * waits + windUps * (Math.max(...timeouts) + 8) + (watchWrap ? tick.range : 0) + TRY.ticks;
  const delays = steps.reduce((sum, { op, cycles }) => sum + cycles + (op === "sleep" ? SYSTICK_LAP : REACH_CYCLES), 0);
  return ticks * tick.cycles * slowing + rounds * delays + TRY.cycles + 2 * windUps * policy["late.cycles"];
}

function valuesOf({
  scenario,
  knob,
  tick,
  windowCycles,
  aim,
}: Subject): Pick<SweepPlan, "from" | "stride" | "values" | "first"> {
  const { op, [knob.field]: own } = scenario.steps[knob.step];
  if (knob.field === "ticks")
    return { from: 0, stride: 1, values: knob.to + 1 + Math.ceil(REACH_CYCLES / tick.cycles), first: own };
  const isPhase = op === "edge";
  if (
    isPhase &&
    !aim &&
    (windowCycles === null || windowCycles > REACH_CYCLES / 2 || tick.cycles <= 2 * REACH_CYCLES)
  ) {
    const stride = Math.ceil(windowCycles === null ? tick.cycles / PHASES_WITHOUT_RACE : windowCycles / 16);
    return { from: own % stride, stride, values: Math.ceil(tick.cycles / stride), first: Math.floor(own / stride) };
  }
  const from = isPhase ? own - REACH_CYCLES : Math.max(own - REACH_CYCLES, 0);
  return { from, stride: 1, values: own + REACH_CYCLES + 1 - from, first: own - from };
}

export function planSweep(subject: Subject): SweepPlan {
  const { rule, scenario, windowCycles, coreHertz } = subject;
  const range = valuesOf(subject);
  const addsUp = judgeOf(subject) === "count" && rule !== "jump" && !scenario.watchWrap;
  const once = cyclesOfSteps(subject) / coreHertz;
  const repeats = !addsUp || once > 1 ? 1 : scenario.rounds > 1 ? 4 : 8;
  if (rule === "drift" && repeats === 1 && once * scenario.hertz * WANDER > 2)
    throw new Obstacle("the count is off by less than a board's two oscillators may wander apart in so long a wait");
  const isRace = windowCycles !== null;
  const wanted = isRace ? Math.max(PASSES * range.values, FEWEST_RACING_TRIES / repeats) : 2 * range.values;
  // Each try of a race with the wrap is long, and one pass can miss its window.
  const fewest = !isRace ? 2 : subject.aim === undefined ? range.values : wanted;
  const tries = Math.ceil(Math.min(wanted, Math.max(USUAL_SECONDS / (once * repeats), fewest)));
  const seconds = Math.ceil(tries * repeats * once) + 5;
  if (seconds > MOST_SECONDS)
    throw new Obstacle(`each try takes ${Math.ceil(once / 60)} minutes on a board, so a sweep would take over a day`);
  return { ...range, tries, repeats, seconds };
}
