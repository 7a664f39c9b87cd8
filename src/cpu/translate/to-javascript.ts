import type { DataPort } from "../data-port.js";
import type { FloatUnit } from "../float/float-unit.js";
import { comparisonFlags } from "../isa/arithmetic.js";
import type { Exchange, Instruction, Services, SingleAccess, Statement } from "../isa/instruction.js";
import { type BinaryOperator, slot, type Value, type Variable } from "../isa/values.js";
import { FLAG_N, IT, PC } from "../state.js";
import type { Cost, Stopwatch } from "../timing/stopwatch.js";
import { EXECUTED, SKIPPED, TAKEN } from "../timing/timing.js";

/** Control flow, as the stepper's code sees it. */
export interface Flow {
  branch(target: number, exchange: Exchange, refill: number): void;
  /** Spends the cycles, unless an interrupt abandons the instruction first: then it returns true. */
  stall(cycles: number): boolean;
  /** Whether an interrupt cuts in here. */
  interrupted(): boolean;
}

export interface StepContext {
  readonly slots: Int32Array;
  readonly port: Pick<DataPort, "load" | "store">;
  readonly watch: Stopwatch;
  readonly flow: Flow;
  readonly services: Services;
  readonly float: FloatUnit;
}

type Template = (context: StepContext, cost: Cost, high: typeof multiplyHigh, ...constants: number[]) => () => void;

/** The top word of an unsigned 64-bit product, from 16-bit halves so that doubles stay exact. */
function multiplyHigh(left: number, right: number): number {
  const low = (left >>> 0) * (right & 0xffff);
  return Math.floor(((left >>> 0) * (right >>> 16) + Math.floor(low / 0x1_0000)) / 0x1_0000) | 0;
}

const OPERATORS: Readonly<Record<BinaryOperator, (a: string, b: string) => string>> = {
  add: (a, b) => `(${a}+${b}|0)`,
  subtract: (a, b) => `(${a}-${b}|0)`,
  multiply: (a, b) => `Math.imul(${a},${b})`,
  multiplyHighSigned: (a, b) => `(high(${a},${b})-(${a}>>31&${b})-(${b}>>31&${a})|0)`,
  multiplyHighUnsigned: (a, b) => `high(${a},${b})`,
  divideUnsigned: (a, b) => `((${a}>>>0)/(${b}>>>0)|0)`,
  and: (a, b) => `(${a}&${b})`,
  or: (a, b) => `(${a}|${b})`,
  xor: (a, b) => `(${a}^${b})`,
  shiftLeft: (a, b) => `(${a}<<${b})`,
  shiftRight: (a, b) => `(${a}>>>${b}|0)`,
  shiftRightSigned: (a, b) => `(${a}>>${b})`,
  rotateRight: (a, b) => `(${a}>>>${b}|${a}<<-${b})`,
  equal: (a, b) => `(${a}===${b}?1:0)`,
  notEqual: (a, b) => `(${a}!==${b}?1:0)`,
  less: (a, b) => `(${a}<${b}?1:0)`,
  below: (a, b) => `(${a}>>>0<${b}>>>0?1:0)`,
};

/** `comparisonFlags`, for operands named l and r. */
const COMPARISON = comparisonFlags(slot(0), slot(1))
  .map((flag, index) => `s[${FLAG_N + index}]=${withNames(flag, ["l", "r"])};`)
  .join("");

function withNames(value: Value, names: readonly string[]): string {
  if (typeof value === "number") return `${value}`;
  if (value.kind === "binary")
    return OPERATORS[value.operator](withNames(value.left, names), withNames(value.right, names));
  return names[(value as Variable).index];
}

/**
 * Writes one instruction as a function. Every number becomes a parameter, so instructions of one shape share their
 * source and its optimised code, and nothing from the firmware is ever part of the text.
 */
class Writer {
  readonly constants: number[] = [];

  constructor(private readonly instruction: Instruction) {}

  source(): string {
    const { address, size, nextIt, temporaries, body } = this.instruction;
    const locals = Array.from({ length: temporaries }, (_, index) => `let t${index}=0;`).join("");
    const end = `s[${IT}]=${this.value(nextIt)};s[${PC}]=${this.value(address + size)}`;
    return `let a=0,how=${EXECUTED};${locals}watch.begin(cost);${this.statements(body)}watch.end(how);${end}`;
  }

  private value(value: Value): string {
    if (typeof value === "number") return `k${this.constants.push(value | 0) - 1}`;
    switch (value.kind) {
      case "slot":
        return `s[${this.value(value.index)}]`;
      case "temporary":
        return `t${value.index}`;
      case "binary":
        return OPERATORS[value.operator](this.value(value.left), this.value(value.right));
      case "leadingZeros":
        return `Math.clz32(${this.value(value.operand)})`;
      case "select":
        return `(${this.value(value.test)}?${this.value(value.ifTrue)}:${this.value(value.ifFalse)})`;
      case "condition":
        return this.value(value.fromFlags);
    }
  }

  private statements(statements: readonly Statement[]): string {
    return statements.map((statement) => this.statement(statement)).join("");
  }

  private statement(statement: Statement): string {
    switch (statement.kind) {
      case "assign":
        return `${this.value(statement.target)}=${this.value(statement.value)};`;
      case "stall":
        return `watch.stall(a=${this.value(statement.cycles)});if(flow.stall(a))return;`;
      case "load":
        return `${this.access(statement)}${this.value(statement.target)}=port.load(a,${statement.size},"${statement.rule}");`;
      case "store":
        return `${this.access(statement)}port.store(a,${this.value(statement.value)},${statement.size},"${statement.rule}");`;
      case "transfer":
        return this.transfer(statement);
      case "float":
        return `${this.value(statement.target)}=float.${statement.operation}(${statement.operands.map((operand) => this.value(operand))});`;
      case "service":
        return `services.${statement.name}(${this.value(statement.argument)});`;
      case "compared":
        return this.comparison(statement.left, statement.right);
      case "when":
        return `if(${this.value(statement.test)}){${this.statements(statement.body)}}${statement.skips ? `else how=${SKIPPED};` : ""}`;
      case "branch":
        return `return flow.branch(${this.value(statement.target)},"${statement.exchange}",watch.end(${TAKEN}));`;
    }
  }

  private comparison(left: Value, right: Value): string {
    return `{const l=${this.value(left)},r=${this.value(right)};${COMPARISON}}`;
  }

  private access({ address, size }: SingleAccess): string {
    return `watch.access(a=${this.value(address)},${size});`;
  }

  private transfer({ store, address, beats, ifInterrupted }: Statement & { kind: "transfer" }): string {
    const words = beats.map(({ data, resume }, index) => {
      const cutIn =
        resume === undefined
          ? ""
          : `if(flow.interrupted()){${this.statements(ifInterrupted)}s[${IT}]=${this.value(resume)};return}`;
      const where = `a+${index * 4}|0`;
      const access = store
        ? `port.store(${where},${this.value(data)},4,"aligned")`
        : `${this.value(data)}=port.load(${where},4,"aligned")`;
      return `${cutIn}${index > 0 ? "watch.beat();" : ""}${access};`;
    });
    return `watch.access(a=${this.value(address)},1);${words.join("")}`;
  }
}

const templates = new Map<string, Template>();

/** The function that executes one instruction, time and PC included. */
export function toJavaScript(instruction: Instruction, cost: Cost, context: StepContext): () => void {
  const writer = new Writer(instruction);
  const source = writer.source();
  let template = templates.get(source);
  if (!template) {
    const parameters = [
      "{slots:s,port,watch,flow,services,float}",
      "cost",
      "high",
      ...writer.constants.map((_, index) => `k${index}`),
    ];
    template = new Function(...parameters, `return(function(){${source}})`) as Template;
    templates.set(source, template);
  }
  return template(context, cost, multiplyHigh, ...writer.constants);
}
