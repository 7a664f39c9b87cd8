import type { CodeCache } from "../code-cache.js";
import type { Statement } from "../isa/instruction.js";
import { type Site, TOUCHED_OTHER } from "../site.js";

type Branch = Statement & { kind: "branch" };

/** Instructions that are entered only at the first. A conditional branch may leave in the middle. */
export interface Block {
  readonly sites: Site[];
  readonly successors: Block[];
  /** The stepper may start here. */
  isEntry: boolean;
}

/** An instruction's way out to a known place. `value` is the target as the instruction computes it. */
export interface Target {
  readonly value: number;
  readonly site: Site;
}

const STEPS_TO_LANDING = 3;
const SITES_PER_ACCESS = 50;

const isStore = ({ kind }: Statement): boolean => kind === "store";

function findBranch(statements: readonly Statement[]): Branch | undefined {
  for (const statement of statements) {
    const branch = statement.kind === "when" ? findBranch(statement.body) : statement;
    if (branch?.kind === "branch") return branch;
  }
  return undefined;
}

/** Plans one region: which instructions it covers, and how they divide into blocks. */
export class RegionPlan {
  readonly sites = new Set<Site>();
  readonly blocks = new Map<Site, Block>();

  /** Takes in instructions that have run `leastRuns` times, nearest to `root` first, up to `mostSites`. */
  constructor(
    private readonly code: CodeCache,
    root: Site,
    leastRuns: number,
    mostSites: number,
  ) {
    const reached = new Set([root]);
    for (const site of reached) {
      if (this.sites.size >= mostSites) break;
      if (this.canCompile(site)) this.sites.add(site);
      for (const next of this.successorsOf(site)) if (next.runs >= leastRuns) reached.add(next);
    }
    this.divide(root, reached);
  }

  /** The site that follows when the instruction does not branch, if it can do that and the site is known. */
  fallThrough({ instruction }: Site): Site | undefined {
    if (instruction.body.at(-1)?.kind === "branch") return undefined;
    return this.code.find(instruction.address + instruction.size, instruction.nextIt);
  }

  targetsOf(site: Site): Target[] {
    const exchanges = findBranch(site.instruction.body)?.exchange !== "none";
    return site.targets.flatMap((value) => {
      const target = exchanges && (value & 1) === 0 ? undefined : this.code.find(value & ~1, 0);
      return target ? [{ value, site: target }] : [];
    });
  }

  private successorsOf(site: Site): Site[] {
    const next = this.fallThrough(site);
    return [...(next ? [next] : []), ...this.targetsOf(site).map((target) => target.site)];
  }

  private canCompile(site: Site): boolean {
    const needsStepper = ({ kind }: Statement): boolean =>
      kind === "service" || (kind === "transfer" && (site.touched & TOUCHED_OTHER) !== 0);
    return !site.breaks && this.code.isFreeToExecute(site) && !site.instruction.body.some(needsStepper);
  }

  private divide(root: Site, reached: ReadonlySet<Site>): void {
    const startBlock = (site: Site | undefined, isEntry: boolean): void => {
      if (!site || !this.sites.has(site)) return;
      const block = this.blocks.get(site) ?? { sites: [], successors: [], isEntry };
      block.isEntry ||= isEntry;
      this.blocks.set(site, block);
    };
    startBlock(root, true);
    const fallenInto = new Set<Site | undefined>();
    for (const site of reached) {
      const outside = !this.sites.has(site);
      const next = this.fallThrough(site);
      // A register access may bring an event closer, so the time left is checked anew after it.
      if (outside || site.touched & TOUCHED_OTHER) startBlock(next, true);
      else if (fallenInto.has(next)) startBlock(next, false);
      // A buffered write lands a few instructions on, and the stepper needs a way back in from wherever that is.
      let later = site.touched & TOUCHED_OTHER && site.instruction.body.some(isStore) ? next : undefined;
      for (let count = 0; later && count < STEPS_TO_LANDING; count++) {
        later = this.fallThrough(later);
        startBlock(later, true);
      }
      fallenInto.add(next);
      const computed = typeof findBranch(site.instruction.body)?.target !== "number";
      for (const target of this.targetsOf(site)) {
        startBlock(target.site, outside || computed || target.site.address <= site.address);
      }
    }
    // Code that uses registers is left and entered all the time, which outweighs what an entry costs a loop.
    const isBusy =
      [...this.sites].filter(({ touched }) => touched & TOUCHED_OTHER).length * SITES_PER_ACCESS > this.sites.size;
    for (const [first, block] of this.blocks) {
      block.isEntry ||= isBusy;
      this.fill(block, first);
    }
  }

  private fill(block: Block, first: Site): void {
    const link = (site: Site | undefined): void => {
      const successor = site && this.blocks.get(site);
      if (successor) block.successors.push(successor);
    };
    let site: Site | undefined = first;
    do {
      block.sites.push(site);
      for (const target of this.targetsOf(site)) link(target.site);
      site = this.fallThrough(site);
    } while (site && this.sites.has(site) && !this.blocks.has(site));
    link(site);
  }
}
