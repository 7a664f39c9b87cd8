import type { MemoryRange } from "../../sim/memory.js";
import type { Arena } from "../arena.js";
import type { DataPort } from "../data-port.js";
import type { SingleAccess, Statement } from "../isa/instruction.js";
import { slot, type Value } from "../isa/values.js";
import { type Site, TOUCHED_OTHER } from "../site.js";
import { PC } from "../state.js";
import type { Block, RegionPlan, Target } from "./blocks.js";
import { METER_FAULT, meterFor } from "./meter.js";
import { writePoll } from "./poll-cache.js";
import { FloatWriter } from "./wasm-float.js";
import { FlowWriter } from "./wasm-flow.js";
import { LOADS, MemoryWriter, type Span, STORES } from "./wasm-memory.js";
import { ValueWriter } from "./wasm-values.js";
import { type Label, OP, WasmWriter } from "./wasm-writer.js";

/** The function's second parameter. */
const METER = 1;
/** A Cortex-M3 or M4 refills in three cycles at most. */
const LONGEST_REFILL = 3;
const LONGEST_TABLE = 512;

/** Why compiled code returned: it stopped before `site`, or after it, or took its branch to the value in PC. */
export interface Exit {
  readonly site: Site;
  readonly kind: "outOfTime" | "needsStepper" | "fault" | "fellThrough" | "branched";
  readonly branch?: Statement & { kind: "branch" };
}

/** An access that compiled code hands to the data port. */
export interface HostAccess extends Omit<SingleAccess, "address"> {
  readonly site: Site;
}

export interface CompiledRegion {
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** By the function's result. */
  readonly exits: readonly Exit[];
  /** By the first argument of the `load` and `store` imports. */
  readonly accesses: readonly HostAccess[];
  readonly entries: readonly { readonly site: Site; readonly number: number; readonly cycles: number }[];
}

/** Cycles and instructions that the meter has not been told of. */
interface Owed {
  cycles: number;
  instructions: number;
}

/** Writes a region. A block starts only if it ends before the next event, so no event falls inside compiled code. */
class RegionWriter {
  private readonly out = new WasmWriter();
  private readonly values: ValueWriter;
  private readonly memory: MemoryWriter;
  private readonly flow: FlowWriter;
  private readonly floats: FloatWriter;
  private readonly exits: Exit[] = [];
  private readonly accesses: HostAccess[] = [];
  private readonly exitLabel: Label = {};
  private readonly exitNumber = this.out.newLocal();
  private readonly target = this.out.newLocal();
  private site!: Site;
  private owed: Owed = { cycles: 0, instructions: 0 };
  private cyclesBeforeSite = 0;

  constructor(
    private readonly plan: RegionPlan,
    private readonly arena: Arena,
    private readonly port: DataPort,
    guarded: boolean,
  ) {
    this.values = new ValueWriter(this.out, arena.slots.byteOffset);
    this.memory = new MemoryWriter(this.out, this.values, arena, guarded);
    this.floats = new FloatWriter(this.out, this.values);
    this.flow = new FlowWriter(this.out, [...plan.blocks.values()]);
  }

  write(): CompiledRegion {
    const { out, values, flow, exits, accesses } = this;
    values.loadLocals();
    out.open(OP.block, this.exitLabel);
    flow.write((block) => this.writeBlock(block));
    out.close();
    values.storeLocals();
    out.constant(0).get(METER).memory(OP.store32, this.arena.meter.byteOffset).get(this.exitNumber);
    const entries = [...this.plan.blocks.values()]
      .filter((block) => block.isEntry)
      .map((block) => ({ site: block.sites[0], number: flow.numberOf(block), cycles: this.mostCyclesOf(block) }));
    return { bytes: out.finish(), exits, accesses, entries };
  }

  private mostCyclesOf(block: Block): number {
    return block.sites.reduce((total, site) => total + this.mostCycles(site.instruction.body), 0);
  }

  private mostCycles(statements: readonly Statement[]): number {
    const { fetch, data } = this.port.flashWaits;
    let total = 0;
    for (const statement of statements) {
      if (statement.kind === "spend") total += statement.cycles;
      else if (statement.kind === "stall") total += statement.most;
      else if (statement.kind === "load") total += data;
      else if (statement.kind === "transfer") total += statement.beats.length * (1 + data);
      else if (statement.kind === "branch") total += LONGEST_REFILL + fetch;
      else if (statement.kind === "when") total += Math.max(this.mostCycles(statement.body), statement.otherwiseCycles);
    }
    return total;
  }

  private writeBlock(block: Block): void {
    this.owed = { cycles: 0, instructions: 0 };
    this.values.comparing = false;
    this.site = block.sites[0];
    this.cyclesBeforeSite = 0;
    this.out
      .get(METER)
      .constant(meterFor(this.mostCyclesOf(block) + 1))
      .op(OP.less);
    this.stopBeforeIf("outOfTime");
    for (const site of block.sites) {
      this.site = site;
      this.cyclesBeforeSite = this.owed.cycles;
      if (this.writeStatements(site.instruction.body)) return;
      this.owed.instructions++;
    }
    const next = this.plan.fallThrough(this.site);
    const successor = next && this.plan.blocks.get(next);
    this.pay(this.owed.cycles, this.owed.instructions);
    if (successor) this.flow.jump(successor);
    else this.exit({ site: this.site, kind: "fellThrough" });
  }

  /** True if control does not come out at the end. */
  private writeStatements(statements: readonly Statement[]): boolean {
    return statements.some((statement) => {
      this.writeStatement(statement);
      return statement.kind === "branch" || statement.kind === "service";
    });
  }

  private writeStatement(statement: Statement): void {
    const { out, values } = this;
    switch (statement.kind) {
      case "assign":
        values.assign(statement.target, () => values.push(statement.value));
        break;
      case "spend":
        this.owed.cycles += statement.cycles;
        break;
      case "stall":
        out.get(METER);
        values.push(statement.cycles).constant(meterFor(1)).op(OP.multiply).op(OP.subtract).set(METER);
        break;
      case "load":
      case "store":
        this.writeSingle(statement);
        break;
      case "transfer":
        this.writeTransfer(statement);
        break;
      case "float":
        this.floats.write(statement);
        break;
      case "service":
        this.stopBefore("needsStepper");
        break;
      case "compared":
        values.noteComparison(statement.left, statement.right);
        break;
      case "when":
        this.writeWhen(statement);
        break;
      case "branch":
        this.writeBranch(statement);
        break;
    }
  }

  private writeWhen({ test, body, otherwiseCycles }: Statement & { kind: "when" }): void {
    const { values } = this;
    const otherwise = this.owed.cycles + otherwiseCycles;
    const wasComparing = values.comparing;
    values.push(test).open(OP.if);
    const leaves = this.writeStatements(body);
    if (!leaves) this.pay(this.owed.cycles - otherwise, 0);
    this.out.close();
    this.owed.cycles = otherwise;
    values.comparing = wasComparing && (leaves || values.comparing);
  }

  private writeBranch(branch: Statement & { kind: "branch" }): void {
    const { out, values, plan } = this;
    const known = plan.targetsOf(this.site).filter(({ site }) => plan.blocks.has(site));
    if (typeof branch.target === "number" && known.length > 0) {
      this.jump(known[0], branch.refill);
      return;
    }
    values.push(branch.target).set(this.target);
    this.writeSearch(
      known.toSorted((first, second) => first.value - second.value),
      branch.refill,
    );
    values.assign(slot(PC), () => out.get(this.target));
    this.pay(this.owed.cycles, this.owed.instructions + 1);
    this.exit({ site: this.site, kind: "branched", branch });
  }

  /** Jumps if the computed target is one of these, which are sorted. */
  private writeSearch(targets: readonly Target[], refill: number): void {
    const { out } = this;
    const span = targets.length > 3 ? targets[targets.length - 1].value - targets[0].value : Infinity;
    if (span <= LONGEST_TABLE * 2 && targets.every(({ value }) => ((value ^ targets[0].value) & 1) === 0)) {
      this.writeTable(targets, refill);
      return;
    }
    if (targets.length > 3) {
      const middle = targets.length >> 1;
      out.get(this.target).constant(targets[middle].value).op(OP.less).open(OP.if);
      this.writeSearch(targets.slice(0, middle), refill);
      out.op(OP.else);
      this.writeSearch(targets.slice(middle), refill);
      out.close();
      return;
    }
    for (const target of targets) {
      out.get(this.target).constant(target.value).op(OP.equal).open(OP.if);
      this.jump(target, refill);
      out.close();
    }
  }

  /** One indirect jump is mispredicted at most once, where a search can be at every step. */
  private writeTable(targets: readonly Target[], refill: number): void {
    const { out } = this;
    const unknown = out.open(OP.block);
    const labels = targets.map(() => out.open(OP.block)).reverse();
    const table: Label[] = [];
    for (const [index, { value }] of targets.entries()) {
      while (table.length < (value - targets[0].value) / 2) table.push(unknown);
      table.push(labels[index]);
    }
    out.get(this.target).constant(targets[0].value).op(OP.subtract).constant(1).op(OP.rotateRight);
    out.branchTable([...table, unknown]);
    for (const target of targets) {
      out.close();
      this.jump(target, refill);
    }
    out.close();
  }

  private jump({ site }: Target, refill: number): void {
    const block = this.plan.blocks.get(site);
    this.pay(this.owed.cycles + this.port.refillCycles(site.address, refill), this.owed.instructions + 1);
    if (block) this.flow.jump(block);
  }

  private writeSingle(access: Statement & { kind: "load" | "store" }): void {
    const { out, values, memory } = this;
    const { address, size } = access;
    const direct = (range: MemoryRange): void => {
      if (access.kind === "load") {
        values.assign(access.target, () => out.get(memory.offset).memory(LOADS[size], range.start));
      } else {
        out.get(memory.offset);
        values.push(access.value).memory(STORES[size], range.start);
      }
    };
    const viaHost = this.site.touched & TOUCHED_OTHER ? () => this.writeHostAccess(access) : undefined;
    this.writeAccess({ address, size, count: 1, store: access.kind === "store" }, direct, viaHost);
  }

  private writeTransfer({ address, store, beats }: Statement & { kind: "transfer" }): void {
    const { out, values, memory } = this;
    const move = (data: Value, at: number): void => {
      if (store) {
        out.get(memory.offset);
        values.push(data).memory(OP.store32, at);
      } else {
        values.assign(data, () => out.get(memory.offset).memory(OP.load32, at));
      }
    };
    const direct = (range: MemoryRange): void => {
      for (const [index, { data }] of beats.entries()) move(data, range.start + index * 4);
    };
    this.writeAccess({ address, size: 4, count: beats.length, store }, direct, undefined);
    this.owed.cycles += beats.length;
  }

  /** Tries each range that the site has used. What misses them all goes to the host, or else to the stepper. */
  private writeAccess(span: Span, direct: (range: MemoryRange) => void, viaHost: (() => void) | undefined): void {
    const { out, memory } = this;
    const ranges = memory.rangesOf(this.site);
    const done = out.open(OP.block);
    for (const range of ranges) {
      const isLastResort = !viaHost && range === ranges.at(-1);
      const missed = out.open(OP.block);
      const onMiss = (): unknown => (isLastResort ? this.stopBeforeIf("needsStepper") : out.branch(missed, OP.brIf));
      memory.testMiss(range, span);
      onMiss();
      if (memory.testGuards(range, span)) onMiss();
      direct(range);
      if (!range.writable) this.pay(this.port.flashWaits.data * span.count, 0);
      if (!isLastResort) out.branch(done);
      out.close();
    }
    if (viaHost) viaHost();
    else if (ranges.length === 0) this.stopBefore("needsStepper");
    out.close();
  }

  /** The host is given the true meter and hands back a new one, since the access may have moved the next event. */
  private writeHostAccess(access: Statement & { kind: "load" | "store" }): void {
    const { out, values, site } = this;
    const owed = meterFor(this.owed.cycles);
    const answered = out.open(OP.block);
    if (access.kind === "load" && access.rule === "normal") {
      const miss = out.open(OP.block);
      const scratch = [this.target, this.memory.offset] as const;
      const poll = { at: this.arena.poll.byteOffset, meter: METER, scratch, size: access.size, owed: this.owed.cycles };
      values.assign(access.target, () =>
        writePoll(out, { ...poll, pushAddress: () => values.push(access.address) }, miss),
      );
      out.branch(answered).close();
    }
    const call = (): void => {
      out.constant(this.accesses.push({ site, size: access.size, rule: access.rule }) - 1);
      out.get(METER).constant(owed).op(OP.subtract);
      values.push(access.address);
      if (access.kind === "store") values.push(access.value);
      out.call(access.kind, access.kind === "store" ? 4 : 3);
    };
    if (access.kind === "load") {
      values.assign(access.target, call);
    } else {
      call();
      out.set(this.target);
    }
    out
      .constant(0)
      .memory(OP.load32, this.arena.meter.byteOffset)
      .tee(METER)
      .constant(METER_FAULT)
      .op(OP.equal)
      .open(OP.if);
    out.constant(this.owed.instructions + 1).set(METER);
    this.exit({ site, kind: "fault" });
    out.close();
    this.pay(-this.owed.cycles, 0);
    out.close();
  }

  private pay(cycles: number, instructions: number): void {
    if (cycles !== 0 || instructions !== 0)
      this.out.get(METER).constant(meterFor(-cycles, instructions)).op(OP.add).set(METER);
  }

  private stopBeforeIf(kind: Exit["kind"]): void {
    this.out.open(OP.if);
    this.stopBefore(kind);
    this.out.close();
  }

  private stopBefore(kind: Exit["kind"]): void {
    this.pay(this.cyclesBeforeSite, this.owed.instructions);
    this.exit({ site: this.site, kind });
  }

  private exit(exit: Exit): void {
    this.out
      .constant(this.exits.push(exit) - 1)
      .set(this.exitNumber)
      .branch(this.exitLabel);
  }
}

export function toWasm(plan: RegionPlan, arena: Arena, port: DataPort, guarded: boolean): CompiledRegion {
  return new RegionWriter(plan, arena, port, guarded).write();
}
