import { type DriverFunction, PERIODIC, TARGET } from "../interfaces/abstract-calls.js";
import { DEEP_SLEEP, IN_PERIOD, isCall, isQuery, type QUERIES, type Step } from "../play/scenario.js";
import { REACH_CYCLES } from "../search/replay-finding.js";
import { Obstacle, type Subject } from "./subject.js";
import { OVERHEAD_CYCLES } from "./sweep-plan.js";

/** How the program's record names a call. The order is that of the enum in record.c. */
export const RECORDED = {
  init: "CALL_INIT",
  read: "CALL_READ",
  set: "CALL_SET",
  setAbsolute: "CALL_SET_ABSOLUTE",
  setPeriodic: "CALL_SET_PERIODIC",
  clear: "CALL_CLEAR",
  start: "CALL_START",
  stop: "CALL_STOP",
  poll: "CALL_POLL",
} as const;

const KNOWN_FIELDS = ["op", "other", "channel", "ticks", "flags", "context", "cycles", "hertz", "device", "mustAccept"];
/** No call takes this long, so the count cannot pass a target that is further off. */
const NEAR_CYCLES = 2000;
/** No device's number. */
const SECOND_TAG = 1000;
const IN_DEEP_SLEEP = "it needs deep sleep, which stops SysTick and the cycle counter, so a program has no true time";

export const indented = (lines: readonly string[]): string[] => lines.map((line) => `    ${line}`);
export const cFunction = (head: string, body: readonly string[]): string =>
  `static ${head}\n{\n${indented(body).join("\n")}\n}\n`;

/** Writes a scenario's steps as the C function `scenario`, and keeps the list of the calls that it has written. */
export class StepsInC {
  readonly used = new Set<DriverFunction>();
  /** The parts of the harness that only some steps need. */
  readonly needs = new Set<"interrupt" | "queries" | "thread">();
  private readonly functions: string[] = [];
  /** Delays are chosen before the first step, since choosing takes time. */
  private readonly delays: string[] = [];
  private readonly opening: string[] = [];
  private isOtherReady = false;

  constructor(private readonly subject: Subject) {}

  call(
    name: DriverFunction,
    values: readonly (string | number)[] = [],
    device = this.subject.scenario.timer.device,
  ): string {
    this.used.add(name);
    return this.subject.kit.call(name, device, values);
  }

  /** A call whose result is used. One that returns nothing never refuses. */
  result(name: DriverFunction, values: readonly (string | number)[]): string {
    const call = this.call(name, values);
    return this.subject.kit.hasResult(name) ? call : `(${call}, 0)`;
  }

  write(): string {
    const { steps, rounds } = this.subject.scenario;
    const taken = steps.flatMap((each, index) => {
      const lines = this.step(each, index);
      return rounds > 1 && each.op === "edge" ? lines.map((line) => `if (round == 0) ${line}`) : lines;
    });
    const inRounds = [
      `for (int round = 0; round < ${rounds}; round++) {`,
      ...indented([
        // The program's own records slow a round down, so some tries halve the waits.
        "if (round > 0) wait_cycles((tick.likely >> 16) * (round * 633 % 1024) >> (10 + (is_shaken & try_number)));",
        ...taken,
        "read_count();",
      ]),
      "}",
    ];
    const body = [
      ...(this.delays.length > 0 ? ["choose();"] : []),
      ...this.opening,
      ...(rounds > 1 ? inRounds : taken),
    ];
    const variables = this.delays.map((line) => line.split(" ")[0]).join(", ");
    const choice = variables ? [`static int32_t ${variables};\n`, cFunction("void choose(void)", this.delays)] : [];
    return [...choice, ...this.functions, cFunction("void scenario(void)", body)].join("\n");
  }

  private varied(index: number, field: "cycles" | "ticks", reach: number): string {
    const { knob, scenario } = this.subject;
    const usual = scenario.steps[index][field];
    const isSwept = knob.step === index && knob.field === field;
    if (!isSwept && reach === 0) return `${usual}${usual >= 2 ** 31 ? "u" : ""}`;
    const name = `${field}_${index + 1}`;
    this.delays.push(`${name} = ${isSwept ? "swept_delay" : `shaken(${usual}, ${reach})`};`);
    return name;
  }

  private step(each: Step, index: number): string[] {
    const op: string = each.op;
    const unknown = Object.entries(each).find(([key, value]) => value && !KNOWN_FIELDS.includes(key));
    if (unknown) throw new Obstacle(`a program cannot yet take a step with "${unknown[0]}"`);
    const cycles = (): string => this.varied(index, "cycles", OVERHEAD_CYCLES);
    if (isCall(each)) return each.context === "thread" ? this.made(each, index) : this.deferred(each, index, cycles());
    const { scenario, knob, aim, tick } = this.subject;
    if (aim && op === "nearWrap") {
      // A phase is swept backwards from its tick, which needs room.
      const room = scenario.steps[knob.step].op === "edge" ? (2 * REACH_CYCLES) / tick.cycles : 0;
      return [`aim_at_tick(${aim.ticksToWrap}u, ${Math.ceil(each.ticks + room)}u);`];
    }
    if (aim && index === knob.step) {
      const offset = op === "edge" ? `- ${cycles()}` : `+ ${cycles()} - (${each.cycles + aim.leadCycles})`;
      return [`wait_until(aimed_at ${offset});`];
    }
    if (op === "edge") return [`before_tick(${cycles()});`];
    if (op === "pause") return [`wait_cycles(${cycles()});`];
    if (op === "wait") return [`wait_ticks(${Math.ceil(each.ticks)});`];
    if (op === "nearWrap") return [`before_wrap(${Math.ceil(each.ticks)});`];
    if (op === "mask" || op === "unmask") return [`${op}();`];
    if (op === "sleep" && each.flags === DEEP_SLEEP) throw new Obstacle(IN_DEEP_SLEEP);
    if (op === "sleep")
      return [`sleep_until_callback(longest(${Math.max(...scenario.steps.map(({ ticks }) => ticks)) + 8}));`];
    if (op === "wake") {
      this.needs.add("thread");
      return [];
    }
    if (op === "measure") return ["wait_ticks(32);"];
    throw new Obstacle(`a program cannot yet take the step "${op}"`);
  }

  private deferred(each: Step, index: number, delay: string): string[] {
    const context: string = each.context;
    const name = `step_${index + 1}`;
    this.functions.push(cFunction(`void ${name}(void)`, this.made(each, index)));
    if (context === "callback") return [`in_next_callback(${name}, ${delay});`];
    if (context === "urgent") this.opening.push("outrank_timer();");
    else if (context !== "interrupt")
      throw new Obstacle(`a program cannot yet make a call in the context "${context}"`);
    this.needs.add("interrupt");
    return [`in_interrupt(${name}, ${delay});`];
  }

  private recorded(what: string, name: DriverFunction, call: string): string[] {
    return [`begin(${what});`, ...(this.subject.kit.hasResult(name) ? [`end(${call});`] : [`${call};`, "end(0);"])];
  }

  private made(each: Step, index: number): string[] {
    const { scenario, tick, restartCost } = this.subject;
    const isTop = each.op === "setPeriodic" && this.subject.contract.hasTop === true;
    const channel = isTop ? scenario.timer.channels : each.channel;
    const top = this.topFor(each, index);
    const flags = each.flags === IN_PERIOD && top === undefined ? 0 : each.flags;
    if (isQuery(each.op)) return this.query(each.op, index);
    if (!Object.hasOwn(RECORDED, each.op)) throw new Obstacle(`a program cannot yet take the step "${each.op}"`);
    const op = each.op as keyof typeof RECORDED;
    if (each.other) return this.onOtherTimer(each, op);
    if (this.subject.rule === "slow" && this.subject.contract.longestSeconds?.[op]) return this.timed(op, each);
    if (op === "read") return ["read_count();"];
    if (op === "init") return this.secondInit(each);
    const isArming = op.startsWith("set");
    const isNear = (each.ticks - 2) * tick.cycles < NEAR_CYCLES;
    const overhead = OVERHEAD_CYCLES / 2 + 2 * (this.subject.kit.wrapperCycles ?? 0);
    const ticks = isArming
      ? this.varied(index, "ticks", isNear && !tick.leastOffset ? Math.round(overhead / tick.cycles) : 0)
      : 0;
    const isTarget = op === "setAbsolute" || (op === "setPeriodic" && !(flags & PERIODIC.resetOnSet));
    const valuesWith = (value: string | number): (string | number)[] =>
      op === "start" || op === "stop"
        ? []
        : [channel, ...(isArming ? [value] : []), ...(op === "setPeriodic" || flags & TARGET.guarded ? [flags] : [])];
    const targetFrom = (count: string): string => `(${count} + ${ticks}) ${top ? `% ${top}` : "& COUNTER_MASK"}`;
    const isValid = isTop || (channel >= 0 && channel < scenario.timer.channels);
    // A target that is nearer than the least offset may call back at once, or never.
    const isTooNear = each.ticks < (tick.leastOffset ?? 0);
    const what = isValid
      ? `${RECORDED[op]}, ${channel}, ${isTooNear ? 0 : ticks}, ${flags}${each.mustAccept ? " | MUST_ACCEPT" : ""}`
      : "CALL_INVALID, 0, 0, 0";
    if (!isTarget) return this.recorded(what, op, this.call(op, valuesWith(ticks)));
    if (op === "setPeriodic") {
      const value = `value_${index + 1}`;
      const read = `const uint32_t ${value} = ${targetFrom(this.call("read"))};`;
      return [`begin(${what});`, read, `end_periodic(${this.result(op, valuesWith(value))}, ${value});`];
    }
    // The judge holds a read after the callback to the last one that was recorded.
    const isReadAgain =
      this.subject.rule === "early" &&
      scenario.steps.some((other, at) => other.op === "read" && (at > index || other.context === "callback"));
    const first = isReadAgain && each.context === "thread" ? ["read_count();"] : [];
    if (tick.leastOffset) {
      const result = this.result(op, valuesWith(targetFrom(this.call("read"))));
      return [...first, `begin(${what});`, `end_ahead(${result}, ${Number(!isTooNear)});`];
    }
    if (!isNear || top || restartCost.most > 0)
      return [...first, ...this.recorded(what, op, this.call(op, valuesWith(targetFrom(this.call("read")))))];
    const [from, result] = [`from_${index + 1}`, `result_${index + 1}`];
    return [
      ...first,
      `begin(${what});`,
      `const uint32_t ${from} = ${this.call("read")};`,
      `const int ${result} = ${this.result(op, valuesWith(targetFrom(from)))};`,
      `end_ahead(${result}, ((${this.call("read")} - ${from}) & COUNTER_MASK)${this.subject.leadTicks ? " + (int64_t)LEAD_TICKS" : ""} <= (uint32_t)${ticks});`,
    ];
  }

  /** Times a call alone, and the read that its target comes from. */
  private timed(op: DriverFunction, { channel, ticks }: Step): string[] {
    const within = (name: DriverFunction, statement: string): string => {
      const micros = Math.round((this.subject.contract.longestSeconds?.[name] ?? 1) * 1e6);
      return `TAKES_LESS(${micros}, ${JSON.stringify(this.subject.nameOf(name))}, ${statement});`;
    };
    const value = op === "setAbsolute" ? `(timed_count + ${ticks}u) & COUNTER_MASK` : ticks;
    return [
      ...(op === "set" ? [] : [within("read", `timed_count = ${this.call("read")}`)]),
      ...(op === "read" ? [] : [within(op, this.call(op, [channel, value]))]),
    ];
  }

  /** The period that an absolute target goes round with, if it does. */
  private topFor({ op, flags, channel }: Step, index: number): number | undefined {
    if (op !== "setAbsolute" || flags !== IN_PERIOD) return undefined;
    const { hasTop = false } = this.subject.contract;
    const period = this.subject.scenario.steps
      .slice(0, index)
      .findLast(
        (each) =>
          each.op === "setPeriodic" && each.flags & PERIODIC.resetOnMatch && (hasTop || each.channel !== channel),
      );
    return period && period.ticks + Number(hasTop);
  }

  private query(op: (typeof QUERIES)[number], index: number): string[] {
    this.needs.add("queries");
    if (op === "channels") return [`check_channel_count(${this.call(op)});`];
    const asFunction = (name: DriverFunction, stem: string): string => {
      this.functions.push(
        `static uint32_t ${stem}_${index + 1}(uint32_t value) { return ${this.call(name, ["value"])}; }\n`,
      );
      return `${stem}_${index + 1}`;
    };
    const list = `${this.call("frequencyCount")}, ${asFunction("frequencyAt", "rate_at")}`;
    return [
      op === "frequencyAt"
        ? `check_rate_list(${list});`
        : `check_closest_rates(${list}, ${asFunction(op, "closest_to")});`,
    ];
  }

  private secondInit({ hertz = this.subject.scenario.hertz, device }: Step): string[] {
    if (device !== undefined) return this.recorded("CALL_INVALID, 0, 0, 0", "init", this.call("init", [hertz], device));
    const answer = this.subject.accepts(hertz) ? "MUST_ACCEPT" : "MUST_REFUSE";
    const tag = this.subject.kit.lacksTags ? this.subject.scenario.timer.device : SECOND_TAG;
    return [
      `begin(CALL_INIT, 0, ${hertz}, ${answer});`,
      `end_init(${this.result("init", [hertz, tag])}, ${hertz}, ${tag});`,
    ];
  }

  /** The other timer is there to disturb this one, and is not judged. */
  private onOtherTimer({ channel, ticks }: Step, op: DriverFunction): string[] {
    const { device = 0, hertz = 0 } = this.subject.scenario.otherTimer ?? {};
    if (this.isOtherReady === (op === "init")) return [];
    this.isOtherReady = true;
    if (op === "init" && this.subject.has("stop"))
      this.opening.push(`if (repeat > 0) ${this.call("stop", [], device)};`);
    const value = op === "setAbsolute" ? `${this.call("read", [], device)} + ${ticks}` : ticks;
    const values = op === "init" ? [hertz] : op === "clear" ? [channel] : op.startsWith("set") ? [channel, value] : [];
    return this.recorded("CALL_OTHER, 0, 0, 0", op, this.call(op, values, device));
  }
}
