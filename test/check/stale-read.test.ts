import { expect, it } from "vitest";
import { reliesOnStale } from "../../dist/check/blame/suspects.js";

const [STATUS, TOP] = [0x10, 0x2c];
const call = { name: "clear" };
const handler = { name: "handler", outer: call };

function chargeFor(...accesses) {
  const effects = accesses.map(([activation, kind, address], index) => ({
    kind,
    address,
    where: "timer",
    value: index,
    by: { index, activation },
  }));
  return reliesOnStale({ recording: { effects }, phrase: ({ kind, address }) => `${kind} ${address}` });
}

it("blames a read that a handler makes stale, unless its value had been written back by then", () => {
  const [read, writtenBack] = [
    [call, "read", STATUS],
    [call, "write", STATUS],
  ];
  const rest = [
    [handler, "write", STATUS],
    [call, "read", TOP],
  ];
  expect(chargeFor(read, ...rest)).toMatchObject({ how: "stale", at: { index: 0 } });
  expect(chargeFor(read, writtenBack, ...rest)).toBeUndefined();
});
