import type { Debugger, Session } from "node:inspector";
import { isMainThread } from "node:worker_threads";
import type { Verdict } from "../../run/result.js";
import { LAST_WORDS } from "./last-words.js";
import { noteBareThrow } from "./user-places.js";

/** A thread that is waiting, or is inside a regular expression, runs no statement to pause at. */
const PAUSE_MILLISECONDS = 500;
/** A busy host may take many seconds to get the worker through what it has been sent. */
const RESUME_MILLISECONDS = 60_000;

/** The debugger's frames, in the form of an Error's stack. */
function stackOf(frames: readonly Debugger.CallFrame[], urls: ReadonlyMap<string, string>): string {
  return frames
    .map(({ location: at }) => `${urls.get(at.scriptId)}:${at.lineNumber + 1}:${(at.columnNumber ?? 0) + 1}`)
    .join("\n");
}

/** Undefined in a Node that was built without the inspector. */
const newSession = (): Promise<Session | undefined> =>
  import("node:inspector").then(({ Session }) => new Session()).catch(() => undefined);

/**
 * A worker in an endless loop reads no message, but V8's inspector can still pause it and run a function on top of its
 * stack. This has it call its LAST_WORDS with that stack. No port is opened. The result lets the worker go.
 */
export async function askForLastWords(threadId: number, verdict: Verdict): Promise<() => Promise<void>> {
  const session = await newSession();
  if (!session) return async () => {};
  const urls = new Map<string, string>();
  let [sessionId, id] = ["", 0];
  const unanswered = new Set<number>();
  let hasAsked = false;
  let onSettled = (): void => {};
  let patience: NodeJS.Timeout | undefined;
  const send = (method: string, params = {}): void => {
    unanswered.add(++id);
    session.post("NodeWorker.sendMessageToWorker", { sessionId, message: JSON.stringify({ id, method, params }) });
  };
  const ask = (stack: string): void => {
    clearTimeout(patience);
    if (hasAsked) return;
    hasAsked = true;
    // A pause that is still to come would otherwise fall inside the question.
    if (stack === "") send("Debugger.disable");
    send("Runtime.evaluate", { expression: `${LAST_WORDS}(...${JSON.stringify([verdict, stack])})` });
  };
  if (isMainThread) session.connect();
  else session.connectToMainThread();
  session.on("NodeWorker.attachedToWorker", ({ params }) => {
    if (!params.workerInfo.title.startsWith(`[worker ${threadId}]`)) return;
    ({ sessionId } = params);
    send("Debugger.enable");
    send("Debugger.pause");
    patience = setTimeout(ask, PAUSE_MILLISECONDS, "");
  });
  session.on("NodeWorker.receivedMessageFromWorker", ({ params: { message } }) => {
    const { id: answered, method, params } = JSON.parse(message);
    if (unanswered.delete(answered) && unanswered.size === 0) onSettled();
    if (method === "Debugger.scriptParsed") urls.set(params.scriptId, params.url);
    if (method === "Debugger.paused") ask(stackOf(params.callFrames, urls));
  });
  session.on("NodeWorker.detachedFromWorker", ({ params }) => {
    if (params.sessionId !== sessionId) return;
    sessionId = "";
    onSettled();
  });
  session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  // A worker that is ended while it is paused, or in the middle of an answer, never exits. Answers may come out of order.
  return async () => {
    clearTimeout(patience);
    session.removeAllListeners("NodeWorker.attachedToWorker");
    if (sessionId) {
      send("Debugger.disable");
      await new Promise<void>((resolve) => {
        const limit = setTimeout(resolve, RESUME_MILLISECONDS);
        onSettled = () => {
          clearTimeout(limit);
          resolve();
        };
        // The inspector's messages interrupt this thread, so the last may have come already.
        if (unanswered.size === 0 || !sessionId) onSettled();
      });
    }
    session.disconnect();
  };
}

/** Only the debugger sees where a value that is no Error is thrown. The result ends the watch. */
export async function watchBareThrows(): Promise<() => void> {
  const session = await newSession();
  if (!session) return () => {};
  const urls = new Map<string, string>();
  session.connect();
  session.on("Debugger.scriptParsed", ({ params }) => urls.set(params.scriptId, params.url));
  session.on("Debugger.paused", ({ params: { data, callFrames } }) => {
    const stack = stackOf(callFrames, urls);
    if (data && stack.startsWith("tickwork-module")) noteBareThrow((data as { value?: unknown }).value, stack);
  });
  session.post("Debugger.enable");
  session.post("Debugger.setPauseOnExceptions", { state: "all" });
  return () => session.disconnect();
}
