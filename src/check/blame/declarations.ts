import { folderOf, type Place } from "./places.js";

/** A source file's lines; none if it cannot be read. */
export type SourceReader = (path: string) => readonly string[];

/** A macro or an enumerator. */
export interface Declaration {
  readonly name: string;
  readonly place: Place;
  readonly body: string;
  /** If the body is a plain number, or one that is shifted by another. */
  readonly value: number | undefined;
}

const MOST_FILES = 16;
const LONGEST_LINE = 400;
const NUMBER = /^(0x[\da-f]+|0|[1-9]\d*)[ul]*(?:<<(\d+)[ul]*)?$/i;

export const namesIn = (text: string): string[] => text.match(/\b[A-Za-z_]\w*/g) ?? [];

function numberIn(body: string): number | undefined {
  const [, digits, shift = 0] = NUMBER.exec(body.replace(/[\s()]/g, "")) ?? [];
  return digits === undefined ? undefined : Number(digits) * 2 ** Number(shift);
}

/** Reads the names that a driver declares in a source file, and in the headers beside it. It is no preprocessor. */
export class Declarations {
  private readonly code = new Map<string, string[]>();
  private readonly declared = new Map<string, Declaration[]>();

  constructor(private readonly read: SourceReader) {}

  /** Without comments. */
  textAt({ path, line }: Place): string {
    return this.codeOf(path)[line - 1] ?? "";
  }

  /** Those that a text at this place names. One that is declared twice, as under `#if`, is left out. */
  usedAt(place: Place, text = this.textAt(place)): Declaration[] {
    const all =
      this.declared.get(place.path) ?? this.visibleFrom(place).flatMap(([path, file]) => this.declaredIn(path, file));
    this.declared.set(place.path, all);
    return [...new Set(namesIn(text))].flatMap((name) => {
      const found = all.filter((each) => each.name === name);
      return found.length === 1 ? found : [];
    });
  }

  /** The same, and then those that they are made of. */
  reachedFrom(place: Place): Declaration[] {
    const reached = new Set(this.usedAt(place));
    for (const { body } of reached) for (const each of this.usedAt(place, body)) reached.add(each);
    return [...reached];
  }

  /** The lines of a function that is visible from a place. Its definition must start and end at the margin. */
  functionAt(place: Place, name: string): Place[] | undefined {
    for (const [path, file] of this.visibleFrom(place)) {
      const code = this.codeOf(path);
      const first = code.findIndex((text) => /^\w[^=(]*?(\w+)\(.*[){}]\s*$/.exec(text)?.[1] === name);
      if (first < 0 || !name) continue;
      const length = /\}\s*$/.test(code[first]) ? 1 : code.slice(first).findIndex((text) => text.startsWith("}")) + 1;
      if (length > 0) return Array.from({ length }, (_, at) => ({ file, path, line: first + at + 1, function: name }));
    }
    return undefined;
  }

  /** The lines above a place, and from it on, that lie between its function's braces. Those must be at the margin. */
  bodyAround(place: Place): [above: Place[], rest: Place[]] {
    const code = this.codeOf(place.path);
    const opens = code
      .slice(0, place.line)
      .findLastIndex((text, at) => /^[\w{]/.test(text) || (text[0] === "}" && at < place.line - 1));
    const closes = code.findIndex((text, at) => at >= place.line - 1 && text.startsWith("}"));
    if (!/\{\s*$/.test(code[opens] ?? "") || closes < 0) return [[], []];
    const body = Array.from({ length: closes - opens - 1 }, (_, at) => ({ ...place, line: opens + at + 2 }));
    return [body.filter(({ line }) => line < place.line), body.filter(({ line }) => line >= place.line)];
  }

  private codeOf(path: string): string[] {
    const code =
      this.code.get(path) ??
      this.read(path)
        .map((line) => line.slice(0, LONGEST_LINE))
        .join("\n")
        .replace(/\/\*[\s\S]*?(?:\*\/|$)|\/\/.*/g, (comment) => comment.replace(/.+/g, " "))
        .split("\n");
    this.code.set(path, code);
    return code;
  }

  private visibleFrom(place: Place): [path: string, file: string][] {
    const files = new Map([[place.path, place.file]]);
    for (const path of files.keys())
      for (const line of this.codeOf(path)) {
        const [, name] = /^\s*#\s*include\s*"([\w.-]+)"/.exec(line) ?? [];
        if (name && files.size < MOST_FILES) files.set(folderOf(place.path) + name, folderOf(place.file) + name);
      }
    return [...files];
  }

  private declaredIn(path: string, file: string): Declaration[] {
    let isInEnum = false;
    return this.codeOf(path).flatMap((text, index) => {
      isInEnum ||= /\benum\b/.test(text);
      const pattern = isInEnum ? /\b(\w+)\s*=([^,}]+)/g : /^\s*#\s*define\s+(\w+)(?:\([^)]*\))?(.*)/g;
      isInEnum &&= !/[};)]\s*$/.test(text.replace(/=[^,}]*/g, ""));
      return [...text.matchAll(pattern)].map(([, name, body]) => ({
        name,
        place: { file, path, line: index + 1, function: name },
        body,
        value: numberIn(body),
      }));
    });
  }
}
