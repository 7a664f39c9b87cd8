import type { Instruction, Statement } from "../../cpu/isa/instruction.js";
import { LR, PC, SP } from "../../cpu/state.js";
import type { Symbols } from "../../image/symbols.js";
import type { AccessSize } from "../../sim/register-block.js";
import { restarts } from "../play/hardware.js";
import type { ScenarioPlayer } from "../play/scenario-player.js";

/** Only the end of a longer play is kept: it is a hang, or a flood of interrupts. */
const MOST_KEPT = 40_000;
const OPENING_KEPT = 2000;
/** What lies this close above the stack pointer is taken for a local variable, unless a symbol names it. */
const STACK_REACH = 512;

/** One call into the driver, or one run of a handler. */
export interface Activation {
  readonly name: string;
  /** A call's first argument after the device, which is the channel where it takes one. */
  readonly channel: number | undefined;
  /** What it interrupted, or whose callback made the call. */
  readonly outer: Activation | undefined;
  /** A call that interrupts another, from a handler that is not the driver's. */
  readonly isInterrupt: boolean;
  /** A handler that was entered for a request which the timer had withdrawn. */
  readonly isLeftOver: boolean;
}

/** The calls within an activation that are in progress, the latest first. */
export interface CallChain {
  readonly pc: number;
  readonly returnsTo: number;
  readonly outer: CallChain | undefined;
}

export interface Executed {
  readonly index: number;
  readonly instruction: Instruction;
  readonly cycle: number;
  /** R0 to R12, before it ran. */
  readonly registers: Int32Array;
  readonly activation: Activation;
  readonly calls: CallChain | undefined;
}

/** Something that an instruction did which outlasts its call. */
export interface Effect {
  readonly kind: "read" | "write" | "mask" | "unmask" | "callback";
  readonly where: "timer" | "register" | "variable" | "core";
  readonly by: Executed;
  readonly cycle: number;
  readonly address: number;
  readonly size: AccessSize;
  readonly value: number;
}

export interface Recording {
  readonly executed: readonly Executed[];
  /** In the program's order, which a buffered write's cycle may not be. */
  readonly effects: readonly Effect[];
  /** The writes that started the timer's counter afresh. */
  readonly restarts?: readonly Effect[];
  /** The writes after which a timer no longer asked for its interrupt. */
  readonly withdrawals?: readonly Effect[];
  /** How a play began, if only its end is kept. */
  readonly opening?: Recording;
}

export const statementsOf = ({ body }: { readonly body: readonly Statement[] }): Statement[] =>
  body.flatMap((statement) => (statement.kind === "when" ? [statement, ...statementsOf(statement)] : statement));

/** A test of the program's, and not one of the core's own, such as that of privilege in a masking. */
export const isChoice = (statement: Statement): statement is Statement & { readonly kind: "when" } =>
  statement.kind === "when" && (statement.skips || statement.body.some(({ kind }) => kind === "branch"));

export const isDecision = ({ instruction }: Executed): boolean => statementsOf(instruction).some(isChoice);

export function isWithin(inner: Activation | undefined, outer: Activation): boolean {
  return inner !== undefined && (inner.outer === outer || isWithin(inner.outer, outer));
}

/** Follows one play of a C driver, instruction by instruction. */
class Recorder implements Recording {
  executed: Executed[] = [];
  effects: Effect[] = [];
  readonly restarts: Effect[] = [];
  readonly withdrawals: Effect[] = [];
  opening: Recording | undefined;
  private count = 0;
  private readonly machine = this.player.driver.machine;
  /** By the caller's entry for a call, or by a handler's exception. */
  private readonly open = new Map<object | number, { activation: Activation; calls: CallChain | undefined }>();
  private readonly highLines = new Set<number>();
  private readonly leftOver = new Set<number>();
  private touched: { address: number; size: AccessSize; write: boolean }[] = [];

  constructor(
    private readonly player: ScenarioPlayer,
    private readonly symbols: Symbols,
  ) {}

  during<Result>(play: () => Result): Result {
    const { core, bus, chip, timerBlocks } = this.machine;
    const [{ onAccess }, { onEvent, onLine }] = [bus, core.nvic];
    core.nvic.onLine = (exception, level) => {
      if (level) this.highLines.add(exception);
      else if (this.highLines.delete(exception)) this.noteWithdrawal();
    };
    core.nvic.onEvent = (event, exception) => {
      if (event === "return") this.open.delete(exception);
      if (event === "enter" && this.highLines.has(exception)) this.leftOver.delete(exception);
      else if (event === "enter") this.leftOver.add(exception);
    };
    bus.onAccess = (access) => {
      const { write, device, cycle, address, size, value } = access;
      const by = this.executed.findLast(({ instruction }) => !write || instruction.address === core.lastStorePc);
      const where = timerBlocks.has(device) ? "timer" : "register";
      if (by) {
        const effect: Effect = { kind: write ? "write" : "read", where, by, cycle, address, size, value };
        this.effects.push(effect);
        if (restarts(chip, this.player.latest?.scenario?.timer.name ?? "", access)) this.restarts.push(effect);
      }
      onAccess?.(access);
    };
    core.watchData((address, size, write) => this.touched.push({ address, size: size as AccessSize, write }));
    core.intercept((instruction, run) => this.follow(instruction, run));
    try {
      return play();
    } finally {
      core.intercept(undefined);
      core.watchData(undefined);
      Object.assign(core.nvic, { onEvent, onLine });
      bus.onAccess = onAccess;
      this.effects.sort((first, second) => first.by.index - second.by.index);
    }
  }

  private follow(instruction: Instruction, run: () => void): void {
    const { driver } = this.player;
    const { slots } = this.machine.core;
    const current = this.current();
    for (let call = current.calls; call; call = call.outer)
      if (call.returnsTo === instruction.address) current.calls = call.outer;
    const by = { index: this.count++, instruction, cycle: driver.now, registers: slots.slice(0, SP), ...current };
    if (this.executed.push(by) > 2 * MOST_KEPT) {
      this.opening ??= {
        executed: this.executed.slice(0, OPENING_KEPT),
        effects: this.effects.filter((effect) => effect.by.index < OPENING_KEPT),
      };
      this.executed = this.executed.slice(MOST_KEPT);
      this.effects = this.effects.filter((effect) => effect.by.index >= this.executed[0].index);
    }
    const { masks } = driver;
    // A handler's last pop leaves SP in the thread's stack.
    const stack = slots[SP] >>> 0;
    this.touched = [];
    run();
    this.noteVariables(by, stack);
    const onCore = { where: "core", by, cycle: driver.now, address: 0, size: 4, value: 0 } as const;
    if (driver.masks !== masks) this.effects.push({ ...onCore, kind: driver.masks === 0 ? "unmask" : "mask" });
    const [pc, next] = [slots[PC], instruction.address + instruction.size];
    if (pc === next) return;
    if (driver.isAtCallback) this.effects.push({ ...onCore, kind: "callback" });
    const isCall = slots[LR] === (next | 1);
    // A tail call has no return of its own, and ends with the call around it.
    if (isCall || this.symbols.at(pc)?.address === pc)
      current.calls = { pc: instruction.address, returnsTo: isCall ? next : 0, outer: current.calls };
  }

  private noteWithdrawal(): void {
    const access = this.effects.findLast(({ where }) => where === "timer");
    if (access?.kind === "write") this.withdrawals.push(access);
  }

  private current(): { activation: Activation; calls: CallChain | undefined } {
    const { exception } = this.player.driver;
    const stack: readonly { name: string; exception: number }[] = this.player.latest?.caller.stack ?? [];
    const call = stack.at(-1)?.exception === exception ? stack.at(-1) : undefined;
    const known = this.open.get(call ?? exception);
    if (known) return known;
    const around = [...this.open].filter(([key]) => typeof key === "number" || stack.some((each) => each === key));
    const isLeftOver = !call && this.leftOver.has(exception);
    const outer = around.at(-1)?.[1].activation;
    const isInterrupt = call !== undefined && outer !== undefined && !this.open.has(exception);
    const channel = call && this.player.latest?.caller.made.at(-1)?.values[0];
    const activation = { name: call?.name ?? "handler", channel, outer, isInterrupt, isLeftOver };
    const opened = { activation, calls: undefined };
    this.open.set(call ?? exception, opened);
    return opened;
  }

  private noteVariables(by: Executed, stack: number): void {
    const { bus, timeline } = this.machine;
    for (const { address, size, write } of this.touched) {
      if (!bus.memory.find(address, size)?.writable) continue;
      const isNearStack = Math.abs(address - stack) < STACK_REACH;
      if (isNearStack && this.symbols.at(address, "object") === this.symbols.at(stack - 1, "object")) continue;
      const value = bus.peek(address, size) ?? 0;
      this.effects.push({
        kind: write ? "write" : "read",
        where: "variable",
        by,
        cycle: timeline.now,
        address,
        size,
        value,
      });
    }
  }
}

/** `play` plays one scenario that is already prepared. */
export function record<Result>(player: ScenarioPlayer, symbols: Symbols, play: () => Result): [Recording, Result] {
  const recorder = new Recorder(player, symbols);
  const result = recorder.during(play);
  const { executed, effects, restarts, withdrawals, opening } = recorder;
  return [{ executed, effects, restarts, withdrawals, opening }, result];
}
