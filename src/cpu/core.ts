import type { FlashWaits } from "../sim/flash-path.js";
import type { ResetCause } from "../sim/reset.js";
import type { SerialPort } from "../sim/serial.js";
import type { Timeline } from "../sim/timeline.js";
import { type Arena, GUARD_FETCH } from "./arena.js";
import { CodeCache, type StoreFilter } from "./code-cache.js";
import { DataPort } from "./data-port.js";
import { asFault, Exceptions } from "./exceptions.js";
import { Fault, type FaultReport } from "./faults.js";
import { FloatUnit } from "./float/float-unit.js";
import { Frames } from "./frames.js";
import { Holder } from "./hold.js";
import type { Exchange, Instruction } from "./isa/instruction.js";
import type { Nvic } from "./nvic.js";
import { RttReader } from "./probe/rtt.js";
import { Semihosting, type SemihostingOptions } from "./probe/semihosting.js";
import type { Processor } from "./processor.js";
import { CoreServices } from "./services.js";
import type { Site } from "./site.js";
import { ATTENTION, FPSCR, IPSR, IT, isPrivileged, LR, PC, PIPELINE, SP, THUMB, writeXpsr } from "./state.js";
import type { FlashReader } from "./timing/flash-reader.js";
import { REFILLED } from "./timing/pipeline.js";
import { Stopwatch } from "./timing/stopwatch.js";
import { FastEngine } from "./translate/fast-engine.js";
import type { Flow } from "./translate/to-javascript.js";

type InstructionListener = (instruction: Instruction) => void;

/** Both give the same cycles. "step" takes one instruction at a time; "fast" compiles what runs often. */
export type Engine = "fast" | "step";

/** Why the core has stopped for good. */
type Halt = { readonly kind: "exit"; readonly code: number } | { readonly kind: "lockup" };

/** Stands in for each instruction. `run` executes it as it is. */
export type Interceptor = (instruction: Instruction, run: () => void) => void;

interface CoreOptions {
  readonly flash: FlashReader;
  /** Compile everything that has run once. For tests of the compiler. */
  readonly eagerCompile?: boolean;
  /** The terminal that semihosting and RTT use. */
  readonly console: SerialPort;
  readonly semihosting: SemihostingOptions;
  /** Resets the rest of the chip. */
  readonly resetChip: (cause: ResetCause) => void;
}

interface CoreState {
  instructions: number;
  halt: Halt | undefined;
  resetCause: ResetCause | undefined;
  /** It is raised between instructions, when the registers are out of any compiled code's locals. */
  refusedWrite: { fault: Fault; pc: number } | undefined;
}

/** Executes firmware. The engine is "fast" if the arena is a WebAssembly memory. */
export class Core implements Flow {
  readonly nvic: Nvic;
  readonly slots: Int32Array;
  readonly semihosting: Semihosting;
  readonly rtt: RttReader;
  readonly holder: Holder;
  private readonly flash: FlashReader;
  onFault: ((fault: FaultReport) => void) | undefined;
  /** Whether the latest `run` stopped at a breakpoint. */
  atBreakpoint = false;
  /** The vector table that each boot starts from. Anything but 0 stands in for a bootloader or a debugger. */
  bootVectors = 0;

  private readonly timeline: Timeline;
  private readonly state: CoreState;
  private readonly port: DataPort;
  private readonly exceptions: Exceptions;
  private readonly code: CodeCache;
  private readonly fast: FastEngine | undefined;
  private paused = false;
  private interceptor: Interceptor | undefined;
  private onInstruction: InstructionListener | undefined;

  constructor(
    readonly processor: Processor,
    arena: Arena,
    private readonly options: CoreOptions,
  ) {
    const { simulation, slots } = processor;
    this.nvic = processor.nvic;
    this.slots = slots;
    this.timeline = processor.timeline;
    this.state = simulation.snapshots.track({
      instructions: 0,
      halt: undefined,
      resetCause: undefined,
      refusedWrite: undefined,
    });
    this.holder = new Holder(processor);
    const { flash } = options;
    this.flash = flash;
    const port = new DataPort(processor, arena, flash);
    const watch = new Stopwatch(this.timeline, slots, flash);
    const frames = new Frames(processor, arena, port);
    this.port = port;
    this.exceptions = new Exceptions(processor, frames, (fault) => this.reportFault(fault));
    port.onImpreciseError = (fault, pc) => {
      this.state.refusedWrite ??= { fault, pc };
      slots[ATTENTION] = 1;
    };
    const exit = (code: number): void => this.stop({ kind: "exit", code });
    this.semihosting = new Semihosting(processor, { ...options.semihosting, console: options.console, exit });
    const services = new CoreServices(processor, frames, this.exceptions, this.semihosting);
    const float = new FloatUnit(slots, FPSCR);
    this.code = new CodeCache(processor, arena, { slots, port, watch, flow: this, services, float });
    this.rtt = new RttReader(processor, {
      output: (byte) => options.console.output(byte),
      watch: (address, size) => this.code.watchStores(address, size),
    });
    port.onWatchedStore = (address) => this.rtt.noteStore(address);
    const parts = {
      processor,
      arena,
      port,
      watch,
      flash,
      float,
      code: this.code,
      exceptions: this.exceptions,
      flow: this,
      counter: this.state,
    };
    this.fast = arena.wasmMemory && new FastEngine(parts, arena.wasmMemory, options.eagerCompile ?? false);
  }

  get instructions(): number {
    return this.state.instructions;
  }

  /** A reset that has been asked for and has not happened yet. */
  get resetCause(): ResetCause | undefined {
    return this.state.resetCause;
  }

  /** The instruction that last wrote to a register. The core may have gone on before its write lands. */
  get lastStorePc(): number {
    return this.port.lastStore.pc;
  }

  get halt(): Halt | undefined {
    return this.state.halt;
  }

  /** Starts from the vector table. Call it once the image is in memory. */
  boot(): void {
    const { slots, exceptions } = this;
    this.code.clear();
    slots.fill(0);
    this.processor.reset();
    this.processor.scb.registers.VTOR.value = this.bootVectors;
    writeXpsr(slots, 0);
    const start = exceptions.vector(1) ?? 0;
    slots[SP] = (exceptions.vector(0) ?? 0) & ~3;
    this.semihosting.reset(slots[SP] >>> 0);
    slots[LR] = -1;
    slots[PC] = start & ~1;
    slots[THUMB] = start & 1;
    slots[ATTENTION] = 1;
  }

  /** The instruction that ran last. */
  get lastInstruction(): number {
    return this.port.site?.instruction.address ?? 0;
  }

  setBreakpoint(address: number, on: boolean): void {
    this.code.setBreakpoint(address, on);
  }

  /** Sends an exception to this address, whatever the vector table says. */
  borrowVector(exception: number, address: number): void {
    this.exceptions.borrowed[exception] = address | 1;
  }

  /** Does what BX LR would, for a function that the host stands in for. */
  returnToCaller(): void {
    this.port.site = this.code.fetch(this.slots[PC], 0);
    this.slots[PIPELINE] = REFILLED;
    this.branch(this.slots[LR], "return", 2);
  }

  /** Undoes a sleep or an exit, so that the host can call into the firmware. */
  resume(): void {
    this.processor.sleep.reset();
    this.state.halt = undefined;
  }

  setFlashWaits(waits: FlashWaits): void {
    this.flash.configure(waits);
  }

  /** The reset happens after the current instruction. */
  requestReset(cause: ResetCause): void {
    this.state.resetCause ??= cause;
    this.slots[ATTENTION] = 1;
  }

  /** Makes the current `run` return after the current instruction. */
  pause(): void {
    this.paused = true;
    this.slots[ATTENTION] = 1;
  }

  /** Runs to the first instruction boundary at or after cycle `until`, unless it halts or is paused before. */
  run(until: number): void {
    this.paused = false;
    this.atBreakpoint = false;
    for (;;) {
      try {
        this.execute(until);
        return;
      } catch (error) {
        this.exceptions.raise(asFault(error));
      }
    }
  }

  /** Whether the next thing to happen is the instruction at PC. */
  get isAtInstruction(): boolean {
    const { state, processor, slots } = this;
    const isDue = state.resetCause || state.refusedWrite || processor.sleep.asleep || this.nvic.preempting() !== 0;
    return (
      state.halt !== undefined || (!isDue && !this.holder.holding && !this.semihosting.waiting && slots[THUMB] === 1)
    );
  }

  /** Does one thing: an instruction, even one with a breakpoint; an exception's entry; or a sleep, up to `until`. */
  step(until: number): void {
    const { slots, port, state } = this;
    try {
      if (!this.isAtInstruction) this.attend(until);
      else if (!state.halt) {
        port.protect(slots[PC], GUARD_FETCH, isPrivileged(slots));
        port.site = this.code.fetch(slots[PC], slots[IT]);
        this.protectFetch(port.site);
        state.instructions++;
        port.site.step();
      }
    } catch (error) {
      this.exceptions.raise(asFault(error));
    }
  }

  /** The listener hears every load and store. Compiled code cannot tell it, so none runs meanwhile. */
  watchData(listener: DataPort["onData"]): void {
    this.port.onData = listener;
  }

  /** It hears each instruction that `run` is about to execute, and no compiled code runs. Gives the former listener. */
  watchInstructions(listener: InstructionListener | undefined): InstructionListener | undefined {
    const former = this.onInstruction;
    this.onInstruction = listener;
    return former;
  }

  /** For trying what other code would have done. No compiled code runs meanwhile. */
  intercept(interceptor: Interceptor | undefined): void {
    this.interceptor = interceptor;
  }

  /** What an interceptor runs in place of an instruction: one of its own making, or one whose stores it changes. */
  translate(instruction: Instruction, filter?: StoreFilter): () => void {
    return this.code.standIn(instruction, filter);
  }

  /** For when memory has been written from outside. */
  forgetCode(): void {
    this.code.clear();
  }

  branch(target: number, exchange: Exchange, refill: number): void {
    const { slots, port } = this;
    slots[IT] = 0;
    if (exchange === "return" && target >>> 28 === 0xf && slots[IPSR] !== 0) {
      port.site.noteExceptionReturn();
      this.exceptions.leave(target);
      return;
    }
    if (exchange !== "none" && (target & 1) === 0) {
      slots[THUMB] = 0;
      slots[ATTENTION] = 1;
    }
    port.site.noteTarget(target);
    slots[PC] = target & ~1;
    this.timeline.advanceTo(this.timeline.now + refill + this.flash.branchWait(target));
  }

  stall(cycles: number): boolean {
    return this.abandonIf(this.processor.spendUnlessPreempted(cycles));
  }

  interrupted(): boolean {
    return this.abandonIf(this.nvic.preempting() !== 0);
  }

  /** An instruction that will run again is counted then. */
  private abandonIf(preempted: boolean): boolean {
    if (preempted) this.state.instructions--;
    return preempted;
  }

  private execute(until: number): void {
    const { slots, timeline, port, state, code, onInstruction, interceptor } = this;
    const fast = onInstruction || interceptor || port.onData ? undefined : this.fast;
    const { mpu } = this.processor;
    let mayEnter = true;
    while (timeline.now < until) {
      if (slots[ATTENTION] !== 0) {
        if (this.paused || state.halt) return;
        this.attend(until);
        mayEnter = true;
        continue;
      }
      const address = slots[PC];
      let site: Site | undefined = port.site?.successor;
      if (site?.address !== address || site.it !== slots[IT]) {
        site = code.find(address, slots[IT]);
        if (!site) {
          port.protect(address, GUARD_FETCH, isPrivileged(slots));
          site = code.fetch(address, slots[IT]);
        }
        if (port.site) port.site.successor = site;
      }
      if (site.breaks) {
        this.atBreakpoint = true;
        return;
      }
      port.site = site;
      const pipeline = slots[PIPELINE];
      const guardsSuffice = !mpu.enabled || isPrivileged(slots);
      const entry = mayEnter && guardsSuffice ? fast?.entryAt(site, until) : undefined;
      if (fast && entry) {
        mayEnter = fast.run(entry, until);
        continue;
      }
      if (mpu.enabled && !(guardsSuffice && code.isFreeToExecute(site))) this.protectFetch(site);
      mayEnter = true;
      state.instructions++;
      onInstruction?.(site.instruction);
      if (interceptor) interceptor(site.instruction, site.step);
      else site.step();
      fast?.compiler.noteStep(site, pipeline, until);
    }
  }

  private protectFetch({ address, wide }: Site): void {
    const privileged = isPrivileged(this.slots);
    this.port.protect(address, GUARD_FETCH, privileged);
    if (wide) this.port.protect(address + 2, GUARD_FETCH, privileged);
  }

  /** Does one thing that comes before the next instruction. ATTENTION stays set until there is none. */
  private attend(until: number): void {
    const { processor, state, slots } = this;
    if (state.resetCause) this.reset(state.resetCause);
    else if (this.semihosting.waiting) this.retryRead();
    else if (state.refusedWrite) this.raiseRefusedWrite(state.refusedWrite.fault, state.refusedWrite.pc);
    else if (processor.sleep.asleep) processor.sleep.proceed(until);
    else if (this.holder.holding) this.timeline.advanceTo(Math.min(this.timeline.next, until));
    else if (this.nvic.preempting() !== 0) this.exceptions.enter();
    else if (slots[THUMB] === 0) throw new Fault("INVSTATE");
    else slots[ATTENTION] = 0;
  }

  /** The core is halted in a semihosting read, so only its caller can bring input or let time pass. */
  private retryRead(): void {
    this.semihosting.serve();
    if (this.semihosting.waiting) this.pause();
  }

  private raiseRefusedWrite(fault: Fault, pc: number): void {
    this.state.refusedWrite = undefined;
    this.exceptions.raise(fault, pc);
  }

  /** Resets the chip at once. */
  reset(cause: ResetCause): void {
    this.processor.bus.drain();
    this.processor.sleep.reset();
    this.options.resetChip(cause);
    this.rtt.reset();
    this.state.resetCause = undefined;
    this.state.refusedWrite = undefined;
    this.boot();
  }

  private reportFault(fault: FaultReport): void {
    if (fault.lockup) this.stop({ kind: "lockup" });
    this.onFault?.(fault);
  }

  private stop(halt: Halt): void {
    this.state.halt = halt;
    this.slots[ATTENTION] = 1;
  }
}
