import type { Machine } from "../../boards/machine.js";
import { exceptionName, FIRST_INTERRUPT, PEND_SV, SYS_TICK } from "../../cpu/exception-numbers.js";
import { FAULT_CAUSES } from "../../cpu/faults.js";
import {
  ATTENTION,
  BASEPRI,
  CONTROL,
  CONTROL_PROCESS_STACK,
  FAULTMASK,
  IPSR,
  IT,
  LR,
  OTHER_SP,
  PC,
  PRIMASK,
  SP,
  setControl,
} from "../../cpu/state.js";
import type { Firmware } from "../../image/firmware.js";
import { InputError } from "../../sim/errors.js";
import { hex } from "../../sim/hex.js";
import type { Snapshot } from "../../sim/snapshots.js";
import type { Call, Callback, DriverFunction } from "../interfaces/abstract-calls.js";
import type { Binding, FixedCounter } from "../interfaces/driver-interface.js";
import { interfaceOf } from "../interfaces/recognise.js";
import { BootedDriver } from "./booted-driver.js";
import { freeRam } from "./free-ram.js";
import { ownTimers } from "./own-timers.js";
import { OwnViolation, Violation } from "./violation.js";

/** Firmware that has neither slept nor reached its driver by then is taken to be polling its console. */
const BOOT_SECONDS = 3;
const BOOT_SLICE_CYCLES = 1 << 14;
const SYSTICK_CONTROL = 0xe000_e010;
/** Room for the context that an OS may have saved below a thread's stack pointer. */
const STACK_GAP = 128;
const WORDS_IN_REGISTERS = 4;
const SAVED_SLOTS = Array.from({ length: PC + 1 }, (_, slot) => slot);

/** The C driver inside an ELF file, called through its interface. */
export class FirmwareDriver extends BootedDriver {
  /** Hears each time the core is about to run by itself, and when it has stopped. */
  onRun: ((isStart: boolean) => void) | undefined;
  private readonly binding: Binding;
  /** Our stand-ins for code. They are words of the vector table, which no firmware executes, or the API's callback. */
  private readonly traps: Readonly<Record<"returned" | "callback" | "interrupt" | "scheduler", number>>;
  private lastInstruction = 0;
  private isSwitchOwed = false;
  private readonly callbackAddresses: readonly number[];
  private unanswered: Callback | undefined;

  constructor(machine: Machine, firmware: Firmware, api = interfaceOf(firmware)) {
    super(machine, api);
    const base = machine.chip.memories.find(({ kind }) => kind === "flash")?.base ?? 0;
    const { memory } = machine.bus;
    this.binding = api.bind(firmware, {
      spareAddress: base + 2,
      invoke: (address, words) => this.invoke(address, words),
      load: (address, size = 4) => {
        const range = memory.find(address, size);
        return range ? memory.load(memory.positionOf(range, address), size) >>> 0 : 0;
      },
      store: (address, value, size) => this.store(address, value, size),
      broke: (rule, expected, observed) => {
        throw new OwnViolation(rule, expected, observed, this.isAtCallback ? 0 : this.lastInstruction);
      },
      lend: (size) => freeRam(memory, unbooted, firmware.symbols, size),
      cycles: () => this.now,
      aside: (trial, alone) => this.aside(trial, alone),
    });
    this.api = { ...api, ...this.binding.wording, contract: this.binding.contract ?? api.contract };
    this.traps = { returned: base, callback: this.binding.callbackAddress, interrupt: base + 4, scheduler: base + 6 };
    this.callbackAddresses = [this.traps.callback, ...(this.binding.otherCallbackAddresses ?? [])];
    machine.load(firmware);
    const unbooted = this.binding.prepare ? memory.bytes.slice() : memory.bytes;
    this.boot(firmware);
    this.takeOver();
    this.prepare();
    this.finishBootApart(() => ownTimers(this));
  }

  override get returnedFrom(): number {
    return this.lastInstruction;
  }

  override get hasScheduler(): boolean {
    return this.binding.wantSwitch !== undefined;
  }

  override wakeThread(): void {
    this.binding.wantSwitch?.(true);
    this.isSwitchOwed = this.hasScheduler;
  }

  override restart(from?: Snapshot): void {
    super.restart(from);
    this.isSwitchOwed = false;
  }

  override get isAtCallback(): boolean {
    return this.callbackAddresses.includes(this.pc);
  }

  override answerCallback(): void {
    const { unanswered } = this;
    this.unanswered = undefined;
    if (!unanswered || !this.binding.answer) return;
    const takesMask = this.masks === 0 && this.api.contract.maskedCalls !== undefined;
    if (takesMask) this.setMask(true);
    this.binding.answer(unanswered);
    if (takesMask) this.setMask(false);
  }

  has(name: DriverFunction, device: number): boolean {
    return this.binding.has(name, device);
  }

  call(call: Call): number {
    return this.binding.call(call);
  }

  override get fixedCounters(): readonly FixedCounter[] | undefined {
    return this.binding.fixedCounters?.();
  }

  private store(address: number, value: number, size: 1 | 2 | 4 = 4): void {
    const { memory } = this.machine.bus;
    const range = memory.find(address, size);
    if (range?.writable) memory.store(memory.positionOf(range, address), size, value);
  }

  private prepare(): void {
    this.patience = Math.ceil(BOOT_SECONDS * this.machine.timeline.cyclesPerSecond.toNumber());
    try {
      this.binding.prepare?.();
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      throw new InputError(`the driver cannot be made ready: expected ${error.expected}, but ${error.observed}`);
    }
  }

  private aside<Result>(trial: (wait: (seconds: number) => void) => Result, alone = false): Result {
    const { simulation, timeline, core } = this.machine;
    const before = simulation.snapshots.take();
    if (alone) for (const exception of this.timerExceptions) core.nvic.setEnabled(exception, false);
    const wait = (seconds: number) => this.idle(this.now + Math.ceil(seconds * timeline.cyclesPerSecond.toNumber()));
    const result = simulation.rehearse(() => trial(wait));
    simulation.snapshots.restore(before);
    return result;
  }

  private invoke(address: number, words: readonly number[]): number {
    const { slots } = this.machine.core;
    const saved = SAVED_SLOTS.map((slot) => slots[slot]);
    const stacked = words.slice(WORDS_IN_REGISTERS);
    slots.set(words.slice(0, WORDS_IN_REGISTERS));
    slots[SP] = (slots[SP] - 4 * stacked.length) & ~7;
    for (const [index, word] of stacked.entries()) this.store(slots[SP] + 4 * index, word);
    slots[LR] = this.traps.returned | 1;
    slots[PC] = address;
    this.coverage?.noteCall(address);
    this.runToReturn(true);
    const result = slots[0];
    slots.set(saved);
    this.machine.bus.drain();
    return result;
  }

  protected serve(): void {
    const { slots } = this.machine.core;
    const pc = slots[PC];
    slots[PC] = this.traps.returned;
    slots[ATTENTION] = 1;
    this.runToReturn(false);
    slots[PC] = pc;
    if (this.isSwitchOwed)
      throw new Violation(
        "no-switch",
        "a thread that the callback wakes runs when the handler ends",
        "the handler did not ask for the context switch",
        this.lastInstruction,
      );
  }

  private runToReturn(inCall: boolean): void {
    const { core } = this.machine;
    const { traps, exception, coverage } = this;
    const deadline = this.now + this.patience;
    for (;;) {
      this.onRun?.(true);
      if (coverage) this.polls.run(deadline, (until) => coverage.run(until));
      else core.run(deadline);
      this.onRun?.(false);
      if (core.halt) throw new Violation("fault", "the firmware goes on", "it exited or locked up", this.pc);
      if (!core.atBreakpoint) throw this.hang(inCall);
      if (this.pc === traps.returned && this.exception === exception) break;
      if (this.isAtCallback) this.callBack(this.binding.callbackFrom(core.slots));
      else if (this.binding.fatal?.includes(this.pc))
        throw new Violation("fault", "no assertion fails", "one did", core.lastInstruction);
      else if (this.pc === traps.interrupt) this.interruptAction();
      else if (this.pc === traps.scheduler) this.switchThreads();
      else if (this.pc === traps.returned) throw new Violation("fault", "no fault", "a handler jumped to address 0");
      core.returnToCaller();
    }
    this.lastInstruction = core.lastInstruction;
  }

  private callBack(callback: Callback): void {
    this.unanswered = callback;
    this.listener.callback?.(callback);
    this.answerCallback();
  }

  /** Stands in for the scheduler. */
  private switchThreads(): void {
    this.binding.wantSwitch?.(false);
    this.isSwitchOwed = false;
  }

  /** Runs until the firmware first needs a timer, sleeps, or ends. Its clocks and data are set up by then. */
  private boot({ symbols }: Firmware): void {
    const { core, timeline } = this.machine;
    const { bootEnd, inBoot } = this.binding;
    core.onFault = ({ cause, exception, pc }) => {
      const what = `${exceptionName(exception)} in ${symbols.describe(pc)}: ${FAULT_CAUSES[cause].text}`;
      throw new InputError(`the firmware faults as it boots, before the driver can be called: ${what}`);
    };
    core.setBreakpoint(bootEnd, true);
    const isWaiting = (): boolean => core.processor.sleep.asleep && timeline.pendingAlarms === 0;
    while (!core.atBreakpoint && !core.halt && !isWaiting() && timeline.seconds().toNumber() < BOOT_SECONDS) {
      if (inBoot) core.setBreakpoint(inBoot.address, true);
      core.run(timeline.now + BOOT_SLICE_CYCLES);
      if (inBoot) core.setBreakpoint(inBoot.address, false);
      if (!core.atBreakpoint || this.pc !== inBoot?.address) continue;
      inBoot.heard(core.slots);
      core.run(timeline.now + 1);
    }
    core.setBreakpoint(bootEnd, false);
  }

  /** Leaves the core in a thread of ours, with the firmware's scheduler and its other interrupts out of the way. */
  private takeOver(): void {
    const { machine, traps } = this;
    const { core, bus } = machine;
    const { slots, nvic } = core;
    core.resume();
    for (let exception = 1; exception < nvic.exceptionCount; exception++) {
      const isTimers = this.timerExceptions.includes(exception);
      nvic.setActive(exception, false);
      if (exception >= FIRST_INTERRUPT && !isTimers) nvic.setEnabled(exception, false);
    }
    bus.write(SYSTICK_CONTROL, bus.read(SYSTICK_CONTROL) & ~2);
    for (const exception of [PEND_SV, SYS_TICK, this.spare]) nvic.unpend(exception);
    const threadHasOwnStack = slots[IPSR] !== 0 && bus.memory.find(slots[OTHER_SP] - STACK_GAP)?.writable;
    setControl(slots, threadHasOwnStack ? CONTROL_PROCESS_STACK : slots[CONTROL] & CONTROL_PROCESS_STACK);
    if (threadHasOwnStack) slots[SP] -= STACK_GAP;
    for (const slot of [IPSR, IT, PRIMASK, BASEPRI, FAULTMASK]) slots[slot] = 0;
    core.processor.scb.registers.SCR.SLEEPONEXIT = 0;
    core.borrowVector(PEND_SV, traps.scheduler);
    core.borrowVector(this.spare, traps.interrupt);
    const { silenced = [], fatal = [] } = this.binding;
    for (const address of [...Object.values(traps), ...this.callbackAddresses, ...silenced, ...fatal])
      core.setBreakpoint(address, true);
    core.onFault = ({ cause, exception, address, detail, pc }) => {
      const what = `${FAULT_CAUSES[cause].text}${address === undefined ? "" : ` at ${hex(address)}`}`;
      throw new Violation(
        "fault",
        "no fault",
        `${exceptionName(exception)}: ${what}${detail ? ` (${detail})` : ""}`,
        pc,
      );
    };
    machine.onReset(() => this.checkReset());
  }
}
