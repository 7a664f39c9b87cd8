import type { Machine } from "../../boards/machine.js";
import type { ChipTimer } from "../../boards/timer.js";
import { FIRST_INTERRUPT } from "../../cpu/exception-numbers.js";
import { ATTENTION, BASEPRI, FAULTMASK, IPSR, PC, PRIMASK } from "../../cpu/state.js";
import type { Alarm } from "../../sim/alarm.js";
import type { BusAccess } from "../../sim/bus.js";
import { InputError } from "../../sim/errors.js";
import type { Notice } from "../../sim/notices.js";
import type { Snapshot } from "../../sim/snapshots.js";
import type { CoverageRecorder } from "../coverage/recorder.js";
import type { Call, Callback, DriverFunction } from "../interfaces/abstract-calls.js";
import type { DriverInterface, FixedCounter } from "../interfaces/driver-interface.js";
import { spareException } from "../spare-interrupt.js";
import { PollSkipper } from "./poll-skipper.js";
import { Violation } from "./violation.js";

/** A driver that needs more interrupts than this to get through one wait has the wait cut short. */
const MOST_INTERRUPTS_IN_A_WAIT = 2000;

interface DriverListener {
  callback?(callback: Callback): void;
  timerAccess?(access: BusAccess, pc: number): void;
  notice?(notice: Notice): void;
}

/** A driver on a booted board, which the checker calls as a program would. */
export abstract class BootedDriver {
  listener: DriverListener = {};
  /** Cycles that a call or a handler may take. */
  patience = 0;
  /** Hears each event of the hardware that a wait passes, and may throw to end the play. */
  onWait: (() => void) | undefined;
  /** Hears of the code that runs, where there is any. */
  coverage: CoverageRecorder | undefined;
  /** When each run of handlers that no call was interrupted for began and ended, since the restart. */
  readonly served: { readonly from: number; readonly to: number }[] = [];
  /** The exception that the checker's own interrupt uses. */
  protected readonly spare: number;
  protected readonly timerExceptions: readonly number[];
  /** Only a search skips polls. A trace and blame need every access. */
  protected readonly polls: PollSkipper;
  protected interruptAction: () => void = () => {};
  private readonly interruptAlarm: Alarm;
  private booted!: Snapshot;
  private waits = 0;

  constructor(
    readonly machine: Machine,
    public api: DriverInterface,
  ) {
    const { timeline, bus, core, simulation, chip } = machine;
    const { onAccess } = bus;
    this.polls = new PollSkipper(machine);
    this.spare = spareException(machine);
    this.timerExceptions = this.exceptionsOf(chip.timers);
    this.interruptAlarm = timeline.alarm(() => core.nvic.pend(this.spare));
    bus.hearsReads = true;
    bus.onAccess = (access) => {
      onAccess?.(access);
      if (!machine.timerBlocks.has(access.device)) return;
      const pc = (access.write ? core.lastStorePc : this.pc) >>> 0;
      this.coverage?.noteTimerAccess(pc);
      if (this.coverage) this.polls.noteTimerAccess(access.write);
      this.listener.timerAccess?.(access, pc);
    };
    simulation.notices.listen((notice) => this.listener.notice?.(notice));
  }

  get now(): number {
    return this.machine.timeline.now;
  }

  /** Rises with each instruction, and with each event that a wait passes. Compare it only within one play. */
  get work(): number {
    return this.machine.core.instructions + this.waits;
  }

  get pc(): number {
    return this.machine.core.slots[PC] >>> 0;
  }

  /** The active exception, or 0. */
  get exception(): number {
    return this.machine.core.slots[IPSR];
  }

  /** PRIMASK, BASEPRI and FAULTMASK in one number. */
  get masks(): number {
    const { slots } = this.machine.core;
    return slots[PRIMASK] | (slots[FAULTMASK] << 1) | (slots[BASEPRI] << 2);
  }

  /** The last instruction of the latest call, or 0. */
  get returnedFrom(): number {
    return 0;
  }

  /** Whether a handler has to ask for a context switch. */
  get hasScheduler(): boolean {
    return false;
  }

  /** Every device, where the driver chooses the rates. */
  get fixedCounters(): readonly FixedCounter[] | undefined {
    return undefined;
  }

  /** Does what a callback would that wakes a thread. */
  wakeThread(): void {}

  /** Does what the layer above is sure to do in the callback that has just come, unless that is done. */
  answerCallback(): void {}

  /** Whether the next instruction would be the callback's first. */
  get isAtCallback(): boolean {
    return false;
  }

  abstract has(name: DriverFunction, device: number): boolean;

  abstract call(call: Call): number;

  /** Runs the handlers that may run now. */
  protected abstract serve(): void;

  /** Back to just after the boot, or to a snapshot from between two calls. */
  restart(from = this.booted): void {
    this.listener = {};
    this.served.length = 0;
    this.machine.simulation.snapshots.restore(from);
  }

  mask(masked: boolean): void {
    this.setMask(masked);
    this.idle(this.now);
  }

  /** No handler runs until time next passes. */
  setMask(masked: boolean): void {
    const { slots } = this.machine.core;
    slots[PRIMASK] = Number(masked);
    slots[ATTENTION] = 1;
  }

  /** Lets time pass to `cycle`, or to the end of a handler that runs then. False if it gave up before. */
  idle(cycle: number, isOver?: () => boolean): boolean {
    const { timeline, core } = this.machine;
    for (let interrupts = 0; interrupts < MOST_INTERRUPTS_IN_A_WAIT; ) {
      this.checkReset();
      if (core.nvic.preempting() !== 0) {
        const { masks, now: from } = this;
        this.serve();
        this.served.push({ from, to: this.now });
        if (this.masks !== masks)
          throw new Violation("irq-state", "a handler leaves the interrupt mask as it was", "the handler changed it");
        interrupts++;
      } else if (timeline.now >= cycle || isOver?.()) return true;
      else {
        this.waits++;
        this.onWait?.();
        timeline.advanceTo(Math.min(timeline.next, cycle));
      }
    }
    return false;
  }

  /** As WFI, but it ends by `cycle` at the latest. The handlers are left to run. */
  sleep(deep: boolean, cycle: number): "woken" | "not woken" | "powered down" {
    const { sleep, scb } = this.machine.core.processor;
    scb.registers.SCR.SLEEPDEEP = Number(deep);
    sleep.begin("interrupt");
    do sleep.proceed(cycle);
    while (sleep.asleep && this.now < cycle);
    const end = sleep.isPoweredDown ? "powered down" : sleep.asleep ? "not woken" : "woken";
    sleep.reset();
    return end;
  }

  /** Gives the checker's interrupt the priority that the driver chose, and puts the timers' below it. */
  outrankTimers(): void {
    const { nvic } = this.machine.core;
    const inUse = this.timerExceptions.filter((exception) => nvic.isEnabled(exception));
    nvic.setPriority(this.spare, Math.min(0x80, ...inUse.map((exception) => nvic.priorityOf(exception))));
    for (const exception of inUse) nvic.setPriority(exception, 0xff);
  }

  /** Runs `action` in an interrupt that is raised so many cycles from now. */
  interruptIn(cycles: number, action: () => void): void {
    this.interruptAction = action;
    this.interruptAlarm.atCycle(this.now + cycles);
  }

  protected finishBoot(): void {
    const { nvic } = this.machine.core;
    // No driver can stop a callback that a more urgent interrupt cancels at the last moment, so ours is the least.
    nvic.setPriority(this.spare, 0xff);
    nvic.setEnabled(this.spare, true);
    this.booted = this.machine.simulation.snapshots.take();
  }

  /** Ends the boot with no interrupt left on of a timer that `ownTimers` does not give. It may call the driver. */
  protected finishBootApart(ownTimers: () => readonly ChipTimer[]): void {
    const { nvic } = this.machine.core;
    const enabled = this.timerExceptions.filter((exception) => nvic.isEnabled(exception));
    if (enabled.length > 0) {
      const { snapshots } = this.machine.simulation;
      const asBooted = snapshots.take();
      for (const exception of enabled) nvic.setEnabled(exception, false);
      this.finishBoot();
      const own = this.exceptionsOf(this.machine.simulation.rehearse(ownTimers));
      this.booted = asBooted;
      this.restart();
      for (const exception of enabled)
        if (own.length > 0 && !own.includes(exception)) nvic.setEnabled(exception, false);
    }
    this.finishBoot();
  }

  private exceptionsOf(timers: readonly ChipTimer[]): number[] {
    const { chip } = this.machine;
    return timers.flatMap(({ interrupts }) => interrupts.map((name) => FIRST_INTERRUPT + chip.interrupts[name]));
  }

  protected checkReset(): void {
    const { resetCause } = this.machine.core;
    if (resetCause === "watchdog")
      throw new InputError("the firmware leaves a watchdog running, which resets the chip: build it without");
    if (resetCause) throw new Violation("fault", "no reset", "the chip reset", this.pc);
  }

  protected hang(inCall: boolean, origin?: Error): Violation {
    const what = inCall ? "the call" : "the handler";
    const observed = `it had not after ${this.patience} cycles${inCall ? "" : ", or its interrupt never ends"}`;
    return new Violation("hang", `${what} returns`, observed, this.pc, origin);
  }
}
