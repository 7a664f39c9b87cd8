import { InputError } from "./errors.js";
import { printable } from "./text.js";

const MOST_LISTED = 16;

function distance(first: string, second: string): number {
  let row = Array.from({ length: second.length + 1 }, (_, index) => index);
  for (const [at, letter] of [...first].entries()) {
    const next = [at + 1];
    for (let index = 0; index < second.length; index++)
      next.push(Math.min(next[index] + 1, row[index + 1] + 1, row[index] + Number(letter !== second[index])));
    row = next;
  }
  return row[second.length];
}

/** Says what is wrong with a name, and which choice is nearest to it. */
export function unknownName(what: string, name: string, choices: readonly string[]): InputError {
  const wanted = name.slice(0, 80);
  const typed = wanted.toLowerCase();
  // The start of a long name is nearer to it than to a short name with few letters in common.
  const costs = choices
    .map((choice) => choice.toLowerCase())
    .map((choice) => Math.min(distance(typed, choice), typed.length > 2 && choice.startsWith(typed) ? 1 : Infinity));
  const nearest = choices[costs.indexOf(Math.min(...costs))];
  const all = choices.length > 1 && choices.length <= MOST_LISTED ? ` The choices are ${choices.join(", ")}` : "";
  const advice = nearest === undefined ? "; there are none" : `; did you mean "${nearest}"?${all}`;
  return new InputError(`unknown ${what} "${printable(wanted)}"${advice}`);
}

export function checkName(what: string, name: string, choices: readonly string[]): void {
  if (!choices.includes(name)) throw unknownName(what, name, choices);
}
