import type { RestartCost } from "../../boards/timer.js";
import type { DriverFunction } from "../interfaces/abstract-calls.js";
import type { Contract } from "../interfaces/contract.js";
import type { ProgramKit } from "../interfaces/program-kit.js";
import type { Policy } from "../play/policy.js";
import type { Knob, Scenario } from "../play/scenario.js";
import type { TickLength } from "../play/true-count.js";
import type { Rule } from "../play/violation.js";

/** The one tick that a race needs: how far before the wrap that comes, and by how much the knob's step ends before it. */
export interface Aim {
  readonly ticksToWrap: number;
  readonly leadCycles: number;
}

/** All that a finding's program is written from. */
export interface Subject {
  readonly rule: Rule;
  /** Whether it was the interface's binding that saw it broken. */
  readonly isOwnRule?: boolean;
  readonly scenario: Scenario;
  readonly knob: Knob;
  readonly windowCycles: number | null;
  /** As the checker measured it, or else as it should be. */
  readonly tick: TickLength;
  readonly coreHertz: number;
  readonly vectorCount: number;
  readonly restartCost: RestartCost;
  readonly policy: Policy;
  readonly contract: Contract;
  /** By how many ticks the count must be short of a target when its call returns, for that to be owed. */
  readonly leadTicks?: number;
  readonly aim?: Aim | undefined;
  readonly kit: ProgramKit;
  nameOf(name: DriverFunction): string;
  has(name: DriverFunction): boolean;
  /** Whether a first init takes this rate. */
  accepts(hertz: number): boolean;
}

type Judge = "alarms" | "count" | "calls" | "switch";

/** Which of the program's judges knows each rule. */
export const JUDGES: Readonly<Partial<Record<Rule, Judge>>> = {
  early: "alarms",
  late: "alarms",
  lost: "alarms",
  duplicate: "alarms",
  unrequested: "alarms",
  jump: "count",
  drift: "count",
  rate: "count",
  result: "calls",
  "irq-state": "calls",
  hang: "calls",
  slow: "calls",
  fault: "calls",
  "no-switch": "switch",
};

export function judgeOf({ rule, scenario }: Subject): Judge {
  // What a poll must say depends on the alarms.
  const judge = rule === "result" && scenario.steps.some(({ op }) => op === "poll") ? "alarms" : JUDGES[rule];
  if (!judge) throw new Obstacle(`a program cannot yet judge the rule "${rule}"`);
  return judge;
}

/** Thrown where no program can show the finding. */
export class Obstacle {
  constructor(readonly reason: string) {}
}
