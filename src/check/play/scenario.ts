import { MOST_CHANNELS } from "../interfaces/abstract-calls.js";

/** The abstract calls that a step can make. */
export const CALLS = ["init", "read", "set", "setAbsolute", "setPeriodic", "clear", "start", "stop", "poll"] as const;
/** Those of a real-time counter besides. The `ticks` of `loadCount` are the count. */
export const COUNTER_CALLS = ["getAlarm", "loadCount", "onOverflow", "offOverflow"] as const;
/** Each of these asks a query function several times, and compares the answers. */
export const QUERIES = ["frequencyAt", "closestFrequency", "channels"] as const;
/** What else a step can do. `Step` says what each takes. */
const ACTIONS = ["wait", "pause", "edge", "nearWrap", "mask", "unmask", "measure", "sleep", "wake"] as const;
const CONTEXTS = ["thread", "callback", "interrupt", "urgent"] as const;

/** The flag of a `sleep`, which lasts until a callback. After a `wake`, each callback wakes a thread. */
export const DEEP_SLEEP = 1;

/** The flag of a `setAbsolute` whose target goes round with the count, while another channel's match resets that. */
export const IN_PERIOD = 32;

export type Operation =
  (typeof CALLS | typeof COUNTER_CALLS)[number] | (typeof QUERIES)[number] | (typeof ACTIONS)[number];

export interface Step {
  readonly op: Operation;
  /** Whether the call goes to the scenario's other timer. */
  readonly other: boolean;
  /** A call on a channel that the timer lacks must be refused. */
  readonly channel: number;
  /** Ticks: a timeout, a target's distance from a fresh read, a period, a wait, or what `nearWrap` leaves to go. */
  readonly ticks: number;
  /** The `PERIODIC` flags of a `setPeriodic`. Without `resetOnSet`, its value is `ticks` beyond a fresh read. */
  readonly flags: number;
  /** A call is made at once, in the next callback, or in an interrupt of its own, which may outrank the timer's. */
  readonly context: (typeof CONTEXTS)[number];
  /** The length of a `pause`, the time that `edge` leaves until a tick, or the delay of a call outside the thread. */
  readonly cycles: number;
  /** The rate of a second `init`, if not the scenario's. Once it is accepted, later steps count in its ticks. */
  readonly hertz?: number;
  /** For an `init` that must be refused: a device that the driver lacks. */
  readonly device?: number;
  /** A driver may refuse many calls, but not this one. */
  readonly mustAccept?: boolean;
}

/** A timer as the driver offers it. */
export interface TimerProfile {
  readonly device: number;
  readonly name: string;
  readonly channels: number;
  /** Its usual rate. */
  readonly hertz: number;
}

/** From a fresh start: the timer is initialised, the steps are taken, and every alarm is waited for. */
export interface Scenario {
  readonly timer: TimerProfile;
  readonly otherTimer?: TimerProfile | null;
  readonly hertz: number;
  /** Whether the driver says that it has this rate. */
  readonly listed: boolean;
  readonly steps: readonly Step[];
  /** How often the steps are taken, each time at another phase. */
  readonly rounds: number;
  /** Whether the timer is watched for a whole wrap of its counter at the end. */
  readonly watchWrap: boolean;
}

/** The number in a scenario that moves a race, and the values to try. */
export interface Knob {
  readonly step: number;
  readonly field: "cycles" | "ticks";
  readonly from: number;
  readonly to: number;
}

export function step(op: Operation, details: Partial<Step> = {}): Step {
  return { op, other: false, channel: 0, ticks: 0, flags: 0, context: "thread", cycles: 0, ...details };
}

const CALLED: readonly string[] = [...CALLS, ...COUNTER_CALLS, ...QUERIES];

export const isCall = ({ op }: Step): boolean => CALLED.includes(op);
export const isQuery = (op: Operation): op is (typeof QUERIES)[number] => QUERIES.some((query) => query === op);
export const isCounterCall = ({ op }: Step): boolean => COUNTER_CALLS.some((call) => call === op);
export const isInInterrupt = ({ context }: Step): boolean => context === "interrupt" || context === "urgent";
export const isArming = ({ op }: Step): boolean => op.startsWith("set");

/** The step as an API can make it, whose timeouts from `absoluteFrom` ticks on are targets. */
export const spelled = (each: Step, absoluteFrom = Infinity): Step =>
  each.op === "set" && each.ticks >= absoluteFrom ? { ...each, op: "setAbsolute" } : each;

export function turned(scenario: Scenario, knob: Knob, value: number): Scenario {
  // Unlike spreads of spreads, these copies share their hidden classes, which keeps a sweep's plays fast.
  const moved = Object.assign({}, scenario.steps[knob.step]);
  return Object.assign({}, scenario, {
    steps: scenario.steps.with(knob.step, Object.assign(moved, { [knob.field]: value })),
  });
}

/** For a scenario that comes from a file. */
export function isPlayable({ timer, otherTimer, hertz, steps, rounds }: Scenario): boolean {
  const isSound = (each: Step): boolean =>
    (isCall(each) || (ACTIONS as readonly string[]).includes(each.op)) &&
    CONTEXTS.includes(each.context) &&
    [each.channel, each.hertz ?? 0, each.device ?? 0].every(Number.isInteger) &&
    (!each.other || each.channel < (otherTimer?.channels ?? 0));
  const fits = [timer, otherTimer].every((each) => (each?.channels ?? 0) <= MOST_CHANNELS);
  return (
    Boolean(timer) &&
    fits &&
    (hertz > 0 || steps[0]?.op === "measure") &&
    rounds * steps.length <= 10_000 &&
    steps.every(isSound)
  );
}
