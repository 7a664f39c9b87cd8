// What a function lacks at its start or its end has no instruction to point at, and a compiler puts shared code on a brace.

import type { Declarations } from "./declarations.js";
import type { Lead } from "./folded.js";
import type { Place } from "./places.js";
import type { Charge } from "./scene.js";

/** Not a lone brace, a directive or a blank. */
const IS_STATEMENT = /^\s*[^\s#{}]|^\s*\}\s*\w/;

/** The statement of the charged function that the charge is about, if that is not its own line. */
export function statementFor(source: Declarations, { why, edge }: Charge, place: Place): Lead | undefined {
  const [above, rest] = source
    .bodyAround(place)
    .map((lines) => lines.filter((each) => IS_STATEMENT.test(source.textAt(each))));
  const matching = (pattern: RegExp): Place | undefined => above.findLast((each) => pattern.test(source.textAt(each)));
  const lead = (found: Place | undefined, text = why): Lead | undefined => found && { place: found, why: text };
  if (edge === "opening") return lead(matching(/^\s*if\b/) ?? above.at(0));
  if (edge === "ending") return lead(rest.at(-1) ?? above.at(-1));
  const [, argument] = edge === "argument" ? (/\w\((\w+)\)/.exec(source.textAt(place)) ?? []) : [];
  if (argument) return lead(matching(new RegExp(`\\b${argument}\\s*=[^=]`)), `this line sets ${argument}, and ${why}`);
  return source.textAt(place).trim() === "}" ? lead(above.at(-1)) : undefined;
}
