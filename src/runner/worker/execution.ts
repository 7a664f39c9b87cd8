import { setTimeout } from "node:timers/promises";
import { parseElf } from "../../image/elf.js";
import type { BoardInit, Program } from "../../rtos/os.js";
import { FirmwareRun } from "../../run/firmware-run.js";
import { Pacer } from "../../run/pacer.js";
import type { ProgramRun } from "../../run/program-run.js";
import type { Outcome } from "../../run/result.js";
import type { Run } from "../../run/run.js";
import { printable } from "../../sim/text.js";
import { codeOf, HEARTBEAT, isRaceWork, type Order, type Results } from "../protocol.js";
import { withPlace } from "../user-code/user-places.js";
import type { Tracing } from "./tracing.js";
import { UserWatch } from "./user-watch.js";
import { Wires } from "./wires.js";
import type { Outside, WorkerLink } from "./worker-link.js";

const PACE_MILLISECONDS = 3;

/** Carries out one order, whatever its kind of work. */
export class Execution {
  private readonly outside: Outside;
  private readonly watch: UserWatch;
  private wires: Wires | undefined;
  private pacer: Pacer | undefined;

  constructor(
    private readonly order: Order,
    private readonly link: WorkerLink,
    private readonly tracing: Tracing | undefined,
  ) {
    this.outside = tracing ?? link;
    this.watch = new UserWatch(order, link, tracing);
  }

  async perform(): Promise<Outcome> {
    const { work } = this.order;
    const isWatched = work.kind === "bench" || codeOf(work) !== undefined;
    const result = await (isWatched ? this.watch.over(() => this.start()) : this.start()).finally(() =>
      this.wires?.leave(),
    );
    if (this.wires?.failure) throw this.wires.failure;
    // A run that has nothing left to do jumps to its end.
    while (this.pacer?.isAhead && !this.link.stopped) await setTimeout(PACE_MILLISECONDS);
    return result;
  }

  private async start(): Promise<Outcome> {
    const { order, link, tracing } = this;
    const { work } = order;
    if (work.kind === "firmware") return this.runImage(work);
    if (isRaceWork(work)) return (await import("./race-work.js")).performRace(order, work, link);
    if (work.kind !== "program" && work.kind !== "bench")
      return (await import("./check-work.js")).performCheck(order, work, link, tracing, this.watch);
    const { runModule, loadDriver } = await import("../user-code/user-code.js");
    const run = await this.programRun();
    if (this.order.init) link.message(`running the board's init hook ${printable(this.order.init.path)}`);
    const init =
      this.order.init && (await runModule<BoardInit>(this.order.init, "export default function (os) { ... }"));
    if (work.kind === "program") {
      const { default: program, needs } = await runModule<Program>(
        work.program,
        "export default function* (os) { ... }",
      );
      tracing?.begin();
      return run.execute(program, needs, init?.default);
    }
    const driver = work.driver && (await loadDriver(work.driver));
    const { runBench } = await import("../../run/bench-run.js");
    return runBench(
      run,
      work.plan,
      driver,
      (progress) => link.send({ progress }),
      () => tracing?.begin(),
    );
  }

  private async runImage({ image, hold, profiled }: Order<"firmware">["work"]): Promise<Results["firmware"]> {
    const { order, link, outside, tracing } = this;
    const profiling = profiled ? await import("../../run/profile/profiler.js") : undefined;
    const firmware = parseElf(image);
    const run = new FirmwareRun(order.board, firmware, order.options, link);
    link.onBacklog = () => run.machine.core.pause();
    run.recorder = tracing?.attach(run.machine, firmware.symbols);
    const profiler = profiling && new profiling.Profiler(run.machine, firmware);
    if (hold) run.machine.core.holder.plan(hold);
    tracing?.begin();
    this.connect(run);
    const pacer = this.pacerFor(run);
    for (;;) {
      const limit = pacer?.dueCycle ?? outside.nextCycle;
      const progress = outside.exchange(run) ? run.interrupt() : run.advance(limit);
      link.flush();
      if (typeof progress === "object")
        return profiler ? { ...progress, profile: profiler.finish(progress.cycles) } : progress;
      if (pacer && run.machine.timeline.now >= limit) await setTimeout(PACE_MILLISECONDS);
      else if (progress === "waiting" && !pacer) await outside.wait(run);
      else if (link.owesTurn) await link.giveTurn();
    }
  }

  private pacerFor({ machine }: Run): Pacer | undefined {
    this.pacer = this.order.options.realtime && !this.order.replay ? new Pacer(machine.timeline) : undefined;
    return this.pacer;
  }

  private connect(run: Run): void {
    const { order, link } = this;
    const keepsWaiting = (): boolean => {
      link.channel.shared[HEARTBEAT]++;
      link.flush();
      return !link.stopped;
    };
    this.wires = order.wiring && new Wires(run.machine, order.wiring, keepsWaiting);
    run.expectsInput = link.channel.liveInput;
    run.type(order.options.input);
  }

  private async programRun(): Promise<ProgramRun> {
    const { ProgramRun } = await import("../../run/program-run.js");
    const { order, link, outside } = this;
    const run: ProgramRun = new ProgramRun(order.board, order.options, {
      output: (byte) => {
        link.output(byte);
        // A program may not be visited again for a long time.
        if (byte === 10) link.flush();
      },
      message: link.message,
      heartbeat: link.channel.shared.subarray(HEARTBEAT),
      visit: () => outside.exchange(run),
      waitForInput: () => outside.pause(run),
      waitsFor: (cycle) => {
        const waits = !link.stopped && pacer?.isBefore(cycle) === true;
        if (waits) link.flush();
        if (waits) link.pause();
        return waits;
      },
      threadStarted: (name, number) => link.send({ thread: [number, name] }),
      withPlace,
    });
    const pacer = this.pacerFor(run);
    run.recorder = this.tracing?.attach(run.machine);
    this.connect(run);
    outside.exchange(run);
    this.watch.soFar = (verdict) => run.abandon(verdict);
    this.watch.fail = (error) => run.fail(error);
    return run;
  }
}
