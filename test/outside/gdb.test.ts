import { spawnSync } from "node:child_process";
import { expect, it } from "vitest";
import { race } from "../../dist/index.js";
import { NUCLEO, tickwork } from "../command.js";
import { imagePath, readImage } from "../firmware.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const batch = (commands) => ["-nx", "-batch", ...commands.flatMap((command) => ["-ex", command])];
const cyclesIn = (text) => [...text.matchAll(/^cycle (\d+),/gm)].map(([, cycle]) => Number(cycle));

/** Starts a server with `args`, and gives all that GDB prints. */
async function attach(args, image, commands) {
  let printed = "";
  await tickwork([...args, "--gdb", "0"], (child) =>
    child.stderr.on("data", (text) => {
      const target = /target remote \S+/.exec(text)?.[0].replace("remote", "extended-remote");
      if (!target) return;
      const gdb = ["-c", '"$@" 2>&1', "-", "gdb-multiarch", image, ...batch([target, ...commands])];
      printed = spawnSync("bash", gdb, { encoding: "utf8", timeout: 60_000 }).stdout;
      child.kill();
    }),
  );
  return printed;
}

it.each(["nucleo-f401re", "frdm-kw41z"])("runs backwards from a timer handler to a write, on %s", async (board) => {
  const image = imagePath("timers", board);
  const show = ["monitor cycles", 'printf "fired=%u\\n", *(unsigned *)&fired', "info symbol $pc"];
  const printed = await attach(["run", image, "--board", board], image, [
    ...["break *note_time", "continue", "continue", "continue", "monitor interrupts", ...show],
    ...["delete", "watch *(unsigned *)&fired", "continue", ...show],
    ...["continue", "reverse-continue", "reverse-continue", "x/i $pc", ...show],
    ...["delete", "stepi", ...show],
  ]);
  expect(printed).toMatch(/(TIM5|PIT)\S*: active/);
  expect(
    [...printed.matchAll(/^fired=(\d+)/gm)].map(([, count]) => Number(count)),
    printed,
  ).toEqual([2, 3, 2, 3]);
  expect(printed.match(/^note_time/gm)).toHaveLength(4);
  expect(printed).toMatch(/=> .*<note_time\+\d+>:\s+str/);
  const [entry, afterWrite, beforeWrite, again] = cyclesIn(printed);
  expect([entry < beforeWrite, beforeWrite < afterWrite, again]).toEqual([true, true, afterWrite]);
});

it("starts GDB itself, loads the image, changes registers, and lets no look change the run", async () => {
  const commands = ["load", "set $s1 = 1.5", "print $s1", "break *note_time", "continue", "monitor cycles"];
  const looks = ["x/20xw 0x40000c00", "x/4xw 0xe000e010", "monitor timers", "monitor cycles", "delete", "continue"];
  const { stdout, stderr } = await tickwork([
    "debug",
    imagePath("timers"),
    ...NUCLEO,
    "--",
    ...batch([...commands, ...looks]),
  ]);
  const [before, after] = cyclesIn(stdout + stderr);
  expect([before > 0, after]).toEqual([true, before]);
  expect(stdout + stderr).toMatch(/TIM5\.CR1 .*CEN=1/);
  for (const part of ["$1 = 1.5", "exited normally", (await tickwork(["run", "timers", ...NUCLEO])).stdout])
    expect(stdout).toContain(part);
});

it("debugs a recording with its input, to its last cycle and back to its first", async () => {
  const trace = file("echo.twt");
  const { stdout } = await tickwork([
    "run",
    imagePath("echo"),
    ...NUCLEO,
    "--input",
    "abq",
    "--trace",
    trace,
    "--json",
  ]);
  const printed = await attach(["replay", trace], imagePath("echo"), [
    ...["break *receive", "continue", "print/c $r0", "continue", "print/c $r0", "reverse-continue", "print/c $r0"],
    ...["delete", "continue", "monitor cycles", "reverse-continue", "monitor cycles"],
  ]);
  expect(printed.match(/'.'/g), printed).toEqual(["'a'", "'b'", "'a'"]);
  expect(cyclesIn(printed)).toEqual([JSON.parse(stdout).runs[0].cycles, 0]);
});

it("debugs a finding of the checker", async () => {
  // No driver meets this policy, so there is a finding.
  const policy = { "late.ticks": 0, "late.cycles": 0 };
  const job = { board: "nucleo-f401re", image: readImage("periph-timer"), freq: 1e6, policy, out: file("findings") };
  const [{ findings }] = await warmCheck([{ ...job, settings: { "tim.compare": "departure" }, bail: true }]);
  const printed = await attach(["replay", findings[0].trace], imagePath("periph-timer"), [
    ...[
      "break *timer_set_absolute",
      "break *timer_set",
      "continue",
      "monitor cycles",
      "disable",
      "continue",
      "monitor cycles",
    ],
    ...["reverse-continue", "enable", "continue", "monitor cycles", "run", "monitor cycles"],
  ]);
  const [start, end, again, restarted] = cyclesIn(printed);
  expect(printed.match(/^Breakpoint \d, .* at periph-timer\/tim\.c/gm), printed).toHaveLength(3);
  expect([start < end, again, restarted]).toEqual([true, start, start]);
});

it("runs the firmware again, with its input, on GDB's run", async () => {
  const round = ["break *receive", "run", "monitor cycles", "print/c $r0", "delete", "continue"];
  const args = ["debug", imagePath("echo"), ...NUCLEO, "--input", "abq", "--", ...batch([...round, ...round])];
  const { code, stdout, stderr } = await tickwork(args);
  const [first, second] = cyclesIn(stdout + stderr);
  expect([code, first > 0, second]).toEqual([0, true, first]);
  expect(stdout.match(/97 'a'|exited normally/g)).toEqual(["97 'a'", "exited normally", "97 'a'", "exited normally"]);
});

it("lands a race's interrupt where its trace does", async () => {
  const job = { board: "nucleo-f401re", image: readImage("races"), input: "W", out: file("races") };
  const [{ findings }] = await race([job], { workers: 1 });
  const commands = ["break *once", "continue", "info symbol *(unsigned *)($sp + 24)"];
  expect(await attach(["replay", findings[0].trace], imagePath("races"), commands)).toMatch(
    /wait_carelessly \+ [46] in/,
  );
});
