import { existsSync } from "node:fs";
import { join } from "node:path";
import { readFile } from "../../io/files.js";
import { decodeText } from "../../sim/text.js";

const MOST_EXPANSIONS = 16;
const MOST_CHARACTERS = 4096;

/** From the loosest to the tightest. */
const OPERATORS: readonly Readonly<Record<string, (left: number, right: number) => number | boolean>>[] = [
  { "||": (a, b) => Boolean(a || b) },
  { "&&": (a, b) => Boolean(a && b) },
  { "==": (a, b) => a === b, "!=": (a, b) => a !== b },
  { "<": (a, b) => a < b, ">": (a, b) => a > b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "*": (a, b) => a * b, "/": (a, b) => Math.trunc(a / b) },
];
const FUNCTIONS: Readonly<Record<string, number>> = { MHZ: 1e6, KHZ: 1e3, IS_ACTIVE: 1, IS_USED: 1 };

/** Integer arithmetic as C's preprocessor does it. A name is `unknown`, and what cannot be read is NaN. */
function evaluate(text: string, unknown: number): number {
  const tokens = text.slice(0, 512).match(/\w+|[=!<>]=|&&|\|\||\S/g) ?? [];
  const operand = (): number => {
    const token = tokens.shift() ?? "";
    if (token === "!") return Number(!operand());
    if (Object.hasOwn(FUNCTIONS, token)) return FUNCTIONS[token] * operand();
    if (token !== "(") return /^[a-z_]/i.test(token) ? unknown : Number(token.replace(/[ul]+$/i, "") || Number.NaN);
    const value = level(0);
    return tokens.shift() === ")" ? value : Number.NaN;
  };
  const level = (depth: number): number => {
    if (depth === OPERATORS.length) return operand();
    let value = level(depth + 1);
    while (Object.hasOwn(OPERATORS[depth], tokens[0] ?? ""))
      value = Number(OPERATORS[depth][tokens.shift() ?? ""](value, level(depth + 1)));
    return value;
  };
  const value = level(0);
  return tokens.length === 0 ? value : Number.NaN;
}

/** A board's headers after their conditions and includes, with no module switched on. */
export class Headers {
  readonly macros = new Map<string, string>();
  /** The lines that are no directives. */
  code = "";
  private readonly seen = new Set<string>();

  constructor(
    private readonly folders: readonly string[],
    predefined: readonly string[],
  ) {
    for (const name of predefined) this.macros.set(name, "1");
  }

  /** False if no folder has it. */
  include(name: string): boolean {
    const path = this.folders.map((folder) => join(folder, name)).find(existsSync);
    if (!path || this.seen.has(path)) return path !== undefined;
    this.seen.add(path);
    const text = decodeText(readFile(path, 1))
      .replaceAll("\\\n", " ")
      .replace(/\/\*[\s\S]*?(\*\/|$)|\/\/.*/g, " ");
    const branches: { on: boolean; taken: boolean }[] = [];
    for (const line of text.split("\n")) {
      const [, directive, rest = ""] = /^\s*#\s*(\w+)\s*(.*)$/.exec(line) ?? [];
      if (directive?.startsWith("if")) branches.push({ on: false, taken: false });
      const branch = branches.at(-1);
      if (branch && /^(if|el)/.test(directive ?? "")) {
        branch.on = !branch.taken && this.holds(directive, rest.trim());
        branch.taken ||= branch.on;
      } else if (directive === "endif") branches.pop();
      else if (branches.every(({ on }) => on)) this.take(directive, rest, line);
    }
    return true;
  }

  expand(text: string): string {
    let result = text;
    for (let round = 0; round < MOST_EXPANSIONS && result.length < MOST_CHARACTERS; round++)
      result = result.replace(/\b[a-z_]\w*/gi, (name) => this.macros.get(name) ?? name);
    return result;
  }

  /** Undefined if it is not a plain number. */
  number(text: string | undefined): number | undefined {
    const value = evaluate(this.expand(text ?? ""), Number.NaN);
    return Number.isFinite(value) ? value : undefined;
  }

  private holds(directive: string, condition: string): boolean {
    if (directive.endsWith("def")) return this.macros.has(condition) !== directive.endsWith("ndef");
    const decided = condition.replace(
      /defined\s*(?:\(\s*(\w+)\s*\)|(\w+))/g,
      (_, first, second) => `${Number(this.macros.has(first ?? second))}`,
    );
    return directive === "else" || Boolean(evaluate(this.expand(decided), 0));
  }

  private take(directive: string | undefined, rest: string, line: string): void {
    const [, name, value] = /^(\w+)(?:\s+(.*))?$/.exec(rest.trim()) ?? [];
    if (directive === undefined) this.code += `${line}\n`;
    else if (directive === "include") this.include(/"([\w./-]+)"/.exec(rest)?.[1] ?? "?");
    else if (directive === "define" && name) this.macros.set(name, value ?? "");
    else if (directive === "undef") this.macros.delete(name);
  }
}
