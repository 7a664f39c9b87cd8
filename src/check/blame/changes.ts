import type { Machine } from "../../boards/machine.js";
import type { Interceptor } from "../../cpu/core.js";
import type { Instruction, Statement } from "../../cpu/isa/instruction.js";
import * as values from "../../cpu/isa/values.js";
import { FLAG_Z, SP } from "../../cpu/state.js";
import type { AccessSize } from "../../sim/register-block.js";
import type { Copies } from "./copies.js";
import { type Effect, type Executed, isChoice, type Recording, statementsOf } from "./recording.js";

/** A small difference in what the driver does at one instruction, each time that it runs. */
export interface Change {
  readonly kind: "decision" | "result" | "written" | "needless" | "later" | "earlier" | "missing";
  readonly at: Executed;
  /** What it is about: the address that is written, or else 0. */
  readonly address: number;
  /** For a write that is moved, the access that it is moved past. */
  readonly passed?: Executed;
  /** For a write that is added, that nothing else in the play gives its variable a value. */
  readonly isOnlyWrite?: boolean;
  /** A play is as it was until it comes to such an instruction. */
  readonly actsAt: (instruction: Instruction) => boolean;
  /** For one play. */
  start(): Interceptor;
}

type Value = values.Value;

const OTHER_RESULTS: readonly ((value: Value) => Value)[] = [
  (value) => values.add(value, 1),
  (value) => values.add(value, -1),
  () => 0,
  values.invert,
  (value) => values.shiftLeft(value, 1),
  (value) => values.shiftRight(value, 1),
];

const OTHER_OPERATORS: Partial<Record<values.BinaryOperator, readonly values.BinaryOperator[]>> = {
  add: ["subtract", "multiply"],
  subtract: ["add"],
  multiply: ["divideUnsigned"],
  and: ["or"],
  or: ["and"],
  shiftRight: ["shiftLeft"],
  shiftRightSigned: ["shiftLeft"],
};

const MOST_ACCESSES_PASSED = 3;

function otherTests(test: Value): Value[] {
  const holds = values.notEqual(test, 0);
  const isOrdering = typeof test !== "number" && test.kind === "condition" && test.code >= 2;
  const atEquality = values.xor(holds, values.isZero(values.slot(FLAG_Z)));
  return [values.isZero(test), 0, 1, ...(isOrdering ? [atEquality] : [])];
}

/** Each list that differs from `body` in one statement. */
function variantsOf(body: readonly Statement[], vary: (statement: Statement) => Statement[]): Statement[][] {
  return body.flatMap((statement, index) => {
    const inner =
      statement.kind === "when" ? variantsOf(statement.body, vary).map((each) => ({ ...statement, body: each })) : [];
    return [...vary(statement), ...inner].map((variant) => body.with(index, variant));
  });
}

function otherComputations(statement: Statement): Statement[] {
  if (statement.kind !== "assign" || typeof statement.target === "number") return [];
  const { target, value } = statement;
  const isRegister = target.kind === "slot" && target.index < SP;
  const isResult = isRegister || target.kind === "temporary";
  const operators = isResult && typeof value !== "number" && value.kind === "binary" ? value : undefined;
  return [
    ...(isRegister ? OTHER_RESULTS.map((other) => other(value)) : []),
    ...(operators ? (OTHER_OPERATORS[operators.operator] ?? []).map((operator) => ({ ...operators, operator })) : []),
    // The compiler is free to turn a sum round.
    ...(operators?.operator === "add" && typeof operators.right !== "number"
      ? [values.subtract(operators.right, operators.left)]
      : []),
  ].map((other) => ({ ...statement, value: other }));
}

/** It takes the branch or leaves it by another test. */
function otherDecisions(statement: Statement): Statement[] {
  return isChoice(statement) ? otherTests(statement.test).map((test) => ({ ...statement, test })) : [];
}

/** A comparison with one side off by one. */
function otherBounds({ body }: Instruction): Statement[][] {
  const sides = body.flatMap((each) => (each.kind === "assign" && typeof each.value !== "number" ? [each.value] : []));
  const isComparison = body.some(({ kind }) => kind === "compared");
  const register = isComparison ? sides.map((side) => (side.kind === "binary" ? side.left : side))[0] : undefined;
  if (typeof register !== "object" || register.kind !== "slot") return [];
  if (
    body.some(
      (each) =>
        each.kind === "assign" &&
        typeof each.target === "object" &&
        each.target.kind === "slot" &&
        each.target.index <= SP,
    )
  )
    return [];
  const moved = (by: number): Statement => ({ kind: "assign", target: register, value: values.add(register, by) });
  return [1, -1].map((by) => [moved(by), ...body, moved(-by)]);
}

type StandIn = (() => void) | undefined;

function replacing(
  copies: Copies,
  at: Executed,
  make: (copy: Instruction) => StandIn,
): Pick<Change, "actsAt" | "start"> {
  const standIns = new Map<Instruction, StandIn>();
  const actsAt = copies.matcherOf(at.instruction);
  const start: Change["start"] = () => (instruction, run) => {
    if (!actsAt(instruction)) return run();
    if (!standIns.has(instruction)) standIns.set(instruction, make(instruction));
    (standIns.get(instruction) ?? run)();
  };
  return { actsAt, start };
}

function isAmong(...some: Executed[]): Change["actsAt"] {
  return ({ address }) => some.some(({ instruction }) => instruction.address === address);
}

/** Writes at once, so that the driver's timing stays as it was. */
export function writeNow({ bus }: Machine, address: number, value: number, size: AccessSize): void {
  if (bus.memory.find(address, size)) bus.write(address, value, size);
  else {
    bus.drain();
    bus.touch(address, size, value);
  }
}

/** The write is held back until so many other effects have happened, or its call ends. */
function postponed(machine: Machine, write: Effect, until: Executed): Change {
  const { instruction } = write.by;
  let held: [address: number, value: number, size: AccessSize] | undefined;
  let hold: (() => void) | undefined;
  const start = (): Interceptor => {
    held = undefined;
    hold ??= machine.core.translate(instruction, (...store) => {
      held = store;
      return undefined;
    });
    return ({ address, it }, run) => {
      (address === instruction.address && it === instruction.it ? (hold ?? run) : run)();
      if (!held || address !== until.instruction.address) return;
      writeNow(machine, ...held);
      held = undefined;
    };
  };
  return { kind: "later", at: write.by, address: write.address, passed: until, actsAt: isAmong(write.by), start };
}

/** The write is made before a read that it follows, with the value that it had in the recording. */
function hoisted(machine: Machine, { by: at, address, value, size }: Effect, read: Executed): Change {
  let dropped: StandIn;
  const start: Change["start"] = () => (instruction, run) => {
    if (instruction.address === read.instruction.address) writeNow(machine, address, value, size);
    if (instruction.address !== at.instruction.address || instruction.it !== at.instruction.it) return run();
    dropped ??= machine.core.translate(instruction, () => undefined);
    dropped();
  };
  return { kind: "earlier", at, address, passed: read, actsAt: isAmong(at, read), start };
}

function changesOfWrite(machine: Machine, copies: Copies, write: Effect, ofCall: readonly Effect[]): Change[] {
  const { core, bus } = machine;
  const { by: at, address } = write;
  const filtered = (kind: Change["kind"], filter: (value: number, old: number) => number | undefined): Change => {
    const make = (copy: Instruction) =>
      core.translate(copy, (to, value, size) => filter(value, bus.peek(to, size) ?? 0));
    return { kind, at, address, ...replacing(copies, at, make) };
  };
  const device = bus.deviceAt(address);
  const fields = device?.registers?.at(address - device.base)?.fields ?? [];
  const bits = fields.filter(({ access }) => access !== "readOnly" && access !== "notModelled").slice(0, 8);
  const others: ((value: number, old: number) => number)[] = [
    (value) => value + 1,
    (value) => value - 1,
    (value) => ~value,
    (value) => Number(!value),
    (value, old) => value | old,
    (value, old) => value & old,
    (value, old) => value + old,
    ...bits.map(
      ({ shift }) =>
        (value: number) =>
          value ^ (1 << shift),
    ),
  ];
  const position = ofCall.indexOf(write);
  const [before, later] = [ofCall[position - 1], ofCall.slice(position + 1)];
  const followsRead = write.where === "timer" && before?.kind === "read" && before.where === "timer";
  return [
    ...(followsRead ? [hoisted(machine, write, before.by)] : []),
    filtered("needless", () => undefined),
    ...others.map((other) => filtered("written", other)),
    ...later.slice(0, MOST_ACCESSES_PASSED).map(({ by }) => postponed(machine, write, by)),
  ];
}

export function isPointer({ bus }: Machine, value: number): boolean {
  return bus.deviceAt(value >>> 0) !== undefined || bus.memory.find(value >>> 0)?.writable === true;
}

/** It only makes a pointer, or moves a value that can as well be changed where it is made or used. */
function isPlumbing(machine: Machine, { instruction, registers }: Executed, next: Executed | undefined): boolean {
  const all = statementsOf(instruction);
  const isMove = (each: Statement): boolean =>
    each.kind !== "assign" || (typeof each.value !== "number" && each.value.kind === "slot");
  if (all.every(isMove) || all.some(({ kind }) => kind === "transfer")) return true;
  return next?.registers.some((value, index) => value !== registers[index] && isPointer(machine, value)) === true;
}

/** Other decisions, results and writes for each instruction that the play ran, the latest first. */
export function changesIn(machine: Machine, copies: Copies, { executed, effects }: Recording): Change[] {
  const { core } = machine;
  const latest = new Map(executed.map((each) => [each.instruction, each]));
  const writes = new Map(effects.filter(({ kind }) => kind === "write").map((each) => [each.by.instruction, each]));
  return [...latest.values()]
    .sort((first, second) => second.index - first.index)
    .flatMap((at) => {
      const { instruction } = at;
      const changes = (kind: Change["kind"], bodiesOf: (instruction: Instruction) => Statement[][]): Change[] =>
        bodiesOf(instruction).map((_, index, all) => {
          const make = (copy: Instruction): StandIn => {
            const bodies = bodiesOf(copy);
            return bodies.length === all.length ? core.translate({ ...copy, body: bodies[index] }) : undefined;
          };
          return { kind, at, address: 0, ...replacing(copies, at, make) };
        });
      const write = writes.get(instruction);
      const ofCall = write ? effects.filter(({ by }) => by.activation === write.by.activation) : [];
      const next = executed[at.index + 1 - executed[0].index];
      return [
        ...(write ? changesOfWrite(machine, copies, write, ofCall) : []),
        ...changes("decision", ({ body }) => variantsOf(body, otherDecisions)),
        ...changes("decision", otherBounds),
        ...(isPlumbing(machine, at, next) ? [] : changes("result", ({ body }) => variantsOf(body, otherComputations))),
      ];
    });
}
