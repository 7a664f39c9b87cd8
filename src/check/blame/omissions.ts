import { timerOf } from "../../boards/chips.js";
import type { Machine } from "../../boards/machine.js";
import type { Register } from "../../sim/register.js";
import type { AccessSize } from "../../sim/register-block.js";
import { type Change, isPointer, writeNow } from "./changes.js";
import type { Copies } from "./copies.js";
import type { Executed, Recording } from "./recording.js";

const [ENABLE_INTERRUPTS, UNPEND_INTERRUPTS] = [0xe000_e100, 0xe000_e280];
/** An address that was written with more values than this holds a computed one. */
const MOST_CONSTANTS = 4;
const MOST_FIELDS_PAIRED = 3;

/** A write that the driver might have made. */
export interface Omission {
  readonly address: number;
  readonly size: AccessSize;
  readonly isOnlyWrite?: boolean;
  /** From what is there, from the call's arguments, or from the core's registers. */
  readonly value: (old: number, given: Int32Array, registers: Int32Array) => number;
}

function fieldWrites({ address, bytes: size, fields }: Register): Omission[] {
  const maskOf = (wanted: string): number =>
    fields.reduce((all, { access, mask }) => (access === wanted ? all | mask : all), 0);
  const [byOne, byZero] = [maskOf("writeOneToClear"), maskOf("writeZeroToClear")];
  if (fields.length === 0) return [0, -1].map((value) => ({ address, size, value: () => value }));
  const bits = fields
    .filter(({ access }) => access !== "readOnly" && access !== "notModelled")
    .slice(0, 6)
    .map(({ shift }) => 1 << shift);
  const pairs =
    bits.length > MOST_FIELDS_PAIRED ? [] : bits.flatMap((bit, at) => bits.slice(at + 1).map((other) => bit | other));
  return [...bits, ...pairs].map((flipped) => ({ address, size, value: (old) => ((old & ~byOne) | byZero) ^ flipped }));
}

function ownRegisters({ bus, chip }: Machine, timer: string): Register[] {
  const { base = 0, offsets } = timerOf(chip, timer) ?? {};
  const isOwn = ({ offset }: Register): boolean => !offsets || (offset >= offsets.from && offset < offsets.below);
  const all = bus.deviceAt(base)?.registers?.all ?? [];
  // A block that timers share opens with its own controls.
  return all.filter((register, index) => index === 0 || isOwn(register));
}

/** What the driver writes elsewhere, the fields of the registers that it uses, and its interrupt's own bits. */
export function omissionsIn(machine: Machine, timer: string, recordings: readonly Recording[]): Omission[] {
  const { chip } = machine;
  const seen = new Map<number, { size: AccessSize; written: Set<number> }>();
  for (const { kind, where, address, size, value } of recordings.flatMap(({ effects }) => effects)) {
    if (where === "core") continue;
    const known = seen.get(address) ?? { size, written: new Set(where === "variable" ? [0, 1] : []) };
    if (kind === "write") known.written.add(value);
    seen.set(address, known);
  }
  const registers = ownRegisters(machine, timer);
  const irq = chip.interrupts[timerOf(chip, timer)?.interrupts[0] ?? ""];
  return [
    ...[...seen].flatMap(([address, { size, written }]) =>
      [...written].slice(0, MOST_CONSTANTS).map((value) => ({ address, size, value: () => value })),
    ),
    ...[ENABLE_INTERRUPTS, UNPEND_INTERRUPTS].map((first) => ({
      address: first + 4 * (irq >> 5),
      size: 4 as const,
      value: () => 1 << irq,
    })),
    ...registers.filter(({ address }) => seen.has(address)).flatMap(fieldWrites),
    ...registers.filter(({ address }) => !seen.has(address)).flatMap((register) => fieldWrites(register).slice(0, 2)),
  ];
}

/** For each variable that a play reads, and that is zero throughout it, the setting of a flag. */
export function unsetVariables({ effects }: Recording): Omission[] {
  const variables = effects.filter(({ where }) => where === "variable");
  const set = new Set(variables.flatMap(({ address, value }) => (value === 0 ? [] : address)));
  const unset = variables.filter(({ kind, address }) => kind === "read" && !set.has(address));
  const sizes = new Map(unset.map(({ address, size }) => [address, size]));
  return [...sizes].map(([address, size]) => ({ address, size, value: () => 1, isOnlyWrite: true }));
}

/** Writes of what a call has at hand, to a variable or a plain register that it leaves alone. */
export function unstoredValues(
  machine: Machine,
  timer: string,
  { executed, effects }: Recording,
  at: Executed,
): Omission[] {
  const { bus } = machine;
  const own = effects.filter(({ by, kind }) => by.activation === at.activation && kind === "write");
  const isPlain = (address: number): boolean => {
    const device = bus.deviceAt(address);
    return !device?.registers?.at(address - device.base)?.fields.length;
  };
  const used = effects.filter(({ kind, where }) =>
    where === "timer" ? true : where === "variable" && kind === "read",
  );
  const unused = ownRegisters(machine, timer).map(({ address, bytes }) => ({ address, size: bytes }));
  const targets = new Map([...used, ...unused].map(({ address, size }) => [address, size]));
  const given = executed.find(({ activation }) => activation === at.activation)?.registers.slice(0, 4) ?? [];
  const sources = new Map<number, Omission["value"]>();
  for (const [index, value] of at.registers.entries())
    if (!isPointer(machine, value)) sources.set(value, (_, __, registers) => registers[index]);
  for (const [index, value] of given.entries()) sources.set(value, (_, words) => words[index]);
  return [...targets]
    .filter(
      ([address]) => isPlain(address) && !own.some((write) => write.address === address && write.by.index <= at.index),
    )
    .flatMap(([address, size]) =>
      [...sources].filter(([value]) => value >>> 0 > 1).map(([, value]) => ({ address, size, value })),
    );
}

/** The write is made just before the instruction. `entry` is where its call begins. */
export function inserted(machine: Machine, copies: Copies, omission: Omission, at: Executed, entry: Executed): Change {
  const { address, size, value, isOnlyWrite } = omission;
  const { bus, core } = machine;
  const given = new Int32Array(4);
  const actsAt = copies.matcherOf(at.instruction);
  const start: Change["start"] = () => (instruction, run) => {
    if (instruction === entry.instruction) given.set(core.slots.subarray(0, given.length));
    if (actsAt(instruction)) writeNow(machine, address, value(bus.peek(address, size) ?? 0, given, core.slots), size);
    run();
  };
  return { kind: "missing", at, address, isOnlyWrite, actsAt, start };
}
