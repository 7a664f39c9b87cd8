/**
 * A mend of the source reaches every inlined copy of its line, so an experiment must too. A change to one copy alone
 * cannot mend a helper that is wrong, and can mend one that is only given a wrong argument.
 */

import type { Instruction, Statement } from "../../cpu/isa/instruction.js";
import { SP } from "../../cpu/state.js";
import type { Places } from "./places.js";
import { statementsOf } from "./recording.js";

/** What a statement does, apart from the registers that the compiler chose. */
function shapeOf(statement: Statement): string | [] {
  if (statement.kind === "load" || statement.kind === "store") return statement.kind;
  if (statement.kind === "when")
    return typeof statement.test === "object" && statement.test.kind === "condition"
      ? `if ${statement.test.code}`
      : "if";
  if (statement.kind !== "assign" || typeof statement.target === "number") return [];
  const { target, value } = statement;
  if (target.kind === "slot" && target.index >= SP) return [];
  if (typeof value === "number") return `${value}`;
  if (value.kind !== "binary") return value.kind;
  return `${value.operator} ${typeof value.right === "number" ? value.right : ""}`;
}

/** Numbers stand for the texts, since each instruction of each trial is compared. */
interface Identity {
  /** Its line, and what it does. */
  readonly work: number;
  /** The lines that it is inlined into. */
  readonly copy: number;
}

export class Copies {
  private readonly known = new Map<Instruction, Identity>();
  private readonly numbers = new Map<string, number>();

  constructor(private readonly places: Places) {}

  /** Tells whether an instruction is this one, or does the same for its line in another copy of that. */
  matcherOf(own: Instruction): (other: Instruction) => boolean {
    const { work, copy } = this.identify(own);
    return (other) => {
      if (other.address === own.address) return other.it === own.it;
      const theirs = this.identify(other);
      return theirs.work === work && theirs.copy !== copy;
    };
  }

  /** Whether any of `pcs` belongs to the instruction's line. */
  isLineAmong({ address }: Instruction, pcs: ReadonlySet<number>): boolean {
    const [own, caller] = this.places.framesAt(address);
    if (pcs.has(address) || !caller) return pcs.has(address);
    for (const pc of pcs) {
      const [frame] = this.places.framesAt(pc);
      if (frame?.line === own.line && frame.path === own.path) return true;
    }
    return false;
  }

  private identify(instruction: Instruction): Identity {
    let known = this.known.get(instruction);
    if (!known) {
      const [own, ...callers] = this.places.framesAt(instruction.address).map(({ path, line }) => `${path}:${line}`);
      const work = `${own} ${statementsOf(instruction).flatMap(shapeOf)}`;
      known = { work: this.numberOf(work), copy: this.numberOf(`${callers}`) };
      this.known.set(instruction, known);
    }
    return known;
  }

  private numberOf(text: string): number {
    const number = this.numbers.get(text) ?? this.numbers.size;
    this.numbers.set(text, number);
    return number;
  }
}
