import { FIRST_INTERRUPT } from "../../cpu/exception-numbers.js";
import type { Firmware } from "../../image/firmware.js";
import type { ProgramKit } from "../interfaces/program-kit.js";
import type { Calibration } from "../play/calibration.js";
import { restartCostOf } from "../play/hardware.js";
import { isArming, turned } from "../play/scenario.js";
import type { ScenarioPlayer } from "../play/scenario-player.js";
import { OwnViolation, type Rule } from "../play/violation.js";
import type { Failure } from "../search/causes.js";
import { REACH_CYCLES } from "../search/replay-finding.js";
import { writeProgram } from "./program.js";
import { type Aim, Obstacle, type Subject } from "./subject.js";

export interface ReproductionOrder {
  readonly failure: Failure;
  readonly rule: Rule;
  readonly windowCycles: number | null;
  /** The lines of the comment that opens the program. */
  readonly heading: readonly string[];
}

export interface WrittenProgram extends ReturnType<ProgramKit["building"]> {
  /** By name, `main.c` first. */
  readonly files: Readonly<Record<string, string>>;
  readonly scenario: string | null;
  readonly seconds: number;
}

export type Reproduction = WrittenProgram | { readonly whyNone: string };

export const NOT_FOR_TYPESCRIPT = "a TypeScript driver does not run on a board";
const MISUSE = "a program cannot see how the driver uses a register: only the emulator can";
const PASSED_IN_CALL =
  "the count passes the target inside the call, just after the driver has written it. A program cannot tell that " +
  "from a target that was passed just before, for which no callback is owed";
/** From a call's return to the count's next reading. */
const READ_CYCLES = 30;
const MOST_PLAYS = 256;

/** Whether the alarm that is missed is an absolute one whose target the count has always passed when its call returns. */
function isPassedInCall(
  player: ScenarioPlayer,
  { scenario, knob, kind }: Failure,
  { tick, start }: Calibration,
  lag: number,
  readCycles: number,
): boolean {
  const index = scenario.steps.findLastIndex(isArming);
  const last = scenario.steps[index];
  if (last?.op !== "setAbsolute" || last.context !== "thread") return false;
  const own = scenario.steps[knob.step][knob.field];
  const values = Array.from({ length: MOST_PLAYS }, (_, turn) => own + (turn % 2 ? (turn + 1) / 2 : -turn / 2));
  return !values.some((value) => {
    if (value < knob.from || value > knob.to) return false;
    const moved = turned(scenario, knob, value);
    const { run, violations } = player.skim(moved);
    if (!violations.some((each) => each.kind === kind)) return false;
    const [began, ended] = run.stepCycles.slice(index).map((cycle) => start.high + (cycle - start.cycle) / tick.cycles);
    const lastTick = Math.floor(ended + readCycles / tick.cycles) - Math.floor(began);
    return !(lastTick + lag > moved.steps[index].ticks);
  });
}

/**
 * For a knob that comes after a wait for the wrap. A pause aims at the wrap, if it ends near that. A phase aims at the
 * tick that follows it, if ticks are so short that a program would otherwise let that one go by.
 */
function aimOf(
  { scenario: { steps }, knob }: Failure,
  stepCycles: readonly number[],
  { tick, start }: Calibration,
): Aim | undefined {
  const { op, cycles } = steps[knob.step];
  if (!steps.slice(0, knob.step).some((each) => each.op === "nearWrap")) return undefined;
  const count = (start.low + start.high) / 2 + (stepCycles[knob.step + 1] - start.cycle) / tick.cycles;
  if (op === "edge" && tick.cycles <= 2 * REACH_CYCLES) {
    const reached = Math.round(count + cycles / tick.cycles);
    return { ticksToWrap: Math.ceil(reached / tick.range) * tick.range - reached, leadCycles: cycles };
  }
  const leadCycles = Math.round((Math.round(count / tick.range) * tick.range - count) * tick.cycles);
  return op === "pause" && Math.abs(leadCycles) <= REACH_CYCLES ? { ticksToWrap: 0, leadCycles } : undefined;
}

/** The finding's program, or why it can have none. */
export function reproduce(
  player: ScenarioPlayer,
  order: ReproductionOrder,
  firmware: Firmware | undefined,
): Reproduction {
  const { failure, rule, windowCycles, heading } = order;
  const { scenario, knob } = failure;
  const { timer, hertz } = scenario;
  const { driver } = player;
  const { api, machine } = driver;
  if (!firmware) return { whyNone: NOT_FOR_TYPESCRIPT };
  if (rule === "register-misuse") return { whyNone: MISUSE };
  const calibration = player.prepare(scenario);
  const policy = player.policyFor(scenario);
  // The clocks are as the driver has set them only after a play.
  const { run, violations } = player.play(scenario);
  const isOwnRule = violations.some((each) => each instanceof OwnViolation && each.kind === failure.kind);
  const coreHertz = machine.timeline.cyclesPerSecond.toNumber();
  const restartCost = restartCostOf(
    machine,
    timer.name,
    Math.max(hertz, 1),
    policy,
    driver.fixedCounters?.[timer.device]?.list?.step,
  );
  const kit = api.programKit(firmware);
  if (
    (rule === "lost" || rule === "late") &&
    calibration &&
    !calibration.tick.leastOffset &&
    isPassedInCall(
      player,
      failure,
      calibration,
      restartCost.lag + restartCost.most,
      READ_CYCLES + (kit.wrapperCycles ?? 0),
    )
  )
    return { whyNone: PASSED_IN_CALL };
  if (isOwnRule && !kit.judgesOwnRules) return { whyNone: `a program cannot yet judge this rule of ${api.name}` };
  const subject: Subject = {
    ...{ rule, isOwnRule, scenario, knob, windowCycles, coreHertz, restartCost, policy, kit },
    tick: calibration?.tick ?? { cycles: coreHertz / Math.max(hertz, 1), error: 0, range: 2 ** 16 },
    vectorCount: FIRST_INTERRUPT + machine.chip.core.interruptCount,
    contract: api.contract,
    aim: calibration && aimOf(failure, run.stepCycles, calibration),
    leadTicks: api.contract.callerOwnsLateTargets ? driver.fixedCounters?.[timer.device].leadTicks || 1 : 0,
    nameOf: (name) => api.nameOf(name),
    accepts: (rate) => player.calibration(timer, rate) !== undefined,
    has: (name) => driver.has(name, timer.device),
  };
  try {
    const { source, used, ...program } = writeProgram(subject, heading);
    const board = machine.board.name;
    return { ...program, ...kit.building(board), files: { "main.c": source, ...kit.makefiles(used, board) } };
  } catch (error) {
    if (error instanceof Obstacle) return { whyNone: error.reason };
    throw error;
  }
}
