export const RULES = [
  "early",
  "late",
  "lost",
  "duplicate",
  "unrequested",
  "jump",
  "drift",
  "rate",
  "result",
  "irq-state",
  "hang",
  "fault",
  "register-misuse",
  "no-switch",
  "slow",
] as const;

export type Rule = (typeof RULES)[number];

/** Thrown to end a scenario where the hardware or the contract leaves nothing to ask of a driver. */
export const NOTHING_MORE_ASKED = Symbol("nothing more asked");

/** A broken rule. It is thrown to end a scenario, and is no Error since a search throws thousands. */
export class Violation {
  constructor(
    readonly rule: Rule,
    readonly expected: string,
    readonly observed: string,
    /** The instruction at fault, where the rule points at one. */
    readonly pc = 0,
    /** In a TypeScript driver, what was thrown, or an Error that was made on the spot. */
    readonly origin?: unknown,
  ) {}

  /** Violations of one kind have the same. */
  get kind(): string {
    return this.rule === "register-misuse" ? this.observed : this.rule;
  }
}

/** A callback came inside the call that set its alarm. Only the lack of another shows that it was not the old alarm's. */
export class SpentEarly extends Violation {
  static readonly ENDING = ", and no other followed";

  constructor(expected: string, afterTicks: number) {
    super("early", expected, `it came after ${ticksText(afterTicks)}${SpentEarly.ENDING}`);
  }

  /** It is found as a lost one is, and stored traces, baselines and waivers know it by that name. */
  override get kind(): string {
    return "lost";
  }
}

/** A read that is off true time. */
export class Miscount extends Violation {
  constructor(
    rule: "drift" | "jump",
    expected: string,
    value: number,
    /** Negative if it is behind. */
    readonly ticksAhead: number,
  ) {
    super(
      rule,
      expected,
      `it read ${value}, ${ticksText(Math.abs(ticksAhead))} ${ticksAhead < 0 ? "behind" : "ahead"}`,
    );
  }
}

/** One that an interface's binding has seen, and that the judges of a finding's program know nothing of. */
export class OwnViolation extends Violation {}

export function ticksText(ticks: number): string {
  const rounded = Number(ticks.toFixed(Math.abs(ticks) < 100 ? 1 : 0));
  return `${rounded} tick${rounded === 1 ? "" : "s"}`;
}
