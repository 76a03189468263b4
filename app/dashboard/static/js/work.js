// Runs requests on a page's behalf, and shows what waiting and failure look like.

import { ApiError } from "./api.js";
import { ask } from "./dialogs.js";
import { fill, h, refresh } from "./dom.js";
import { readable } from "./format.js";
import { changeKey } from "./key.js";
import { loading, notice, sentence } from "./widgets.js";

const LONGEST_RETRY_MS = 5000;
const HIDDEN_POLL_MS = 15_000;

const needsKey = (error) => [401, 403].includes(error.status);

function explanation(error) {
  if (!(error instanceof ApiError)) reportError(error);
  return error.status === 401 ? "This service needs an API key." : sentence(error.message);
}

export function failure(error, retry) {
  const button = (label, onclick) => h("button", { type: "button", onclick }, label);
  const remedy = needsKey(error)
    ? button("Enter a key", async () => (await changeKey()) && retry())
    : error.passing && button("Try again", retry);
  return h("div", { role: "alert" }, notice("bad", explanation(error), remedy));
}

const working = new WeakSet();

/** Runs `work` unless `button` is still at it. Unlike `disabled`, this keeps the focus. */
export async function pressed(button, work) {
  if (working.has(button)) return;
  working.add(button);
  button.ariaDisabled = "true";
  try {
    await work();
  } finally {
    working.delete(button);
    button.ariaDisabled = null;
  }
}

/** A button that calls the service. If that fails, a dialog says why. */
export function action(label, work, classes = "") {
  async function explain(error) {
    const buttons = { dismiss: "Close", accept: needsKey(error) && "Enter a key" };
    if (await ask("That did not work", h("p", explanation(error)), buttons)) changeKey();
  }
  const onclick = ({ currentTarget }) => pressed(currentTarget, work).catch(explain);
  return h(`button${classes}`, { type: "button", onclick }, label);
}

/** A form whose button calls `send(data)`. It shows a failure, and is emptied by a success. */
export function sendingForm(label, send, ...content) {
  const [button, outcome] = [h("button.primary", label), h("div")];
  function onsubmit(event) {
    event.preventDefault();
    fill(outcome);
    pressed(button, () => send(new FormData(form)).then(() => form.reset())).catch((error) =>
      fill(
        outcome,
        failure(error, () => button.click()),
      ),
    );
  }
  const form = h("form.stack.sending", { onsubmit }, content, outcome, h("div", button));
  return form;
}

/**
 * A part of a page that shows the outcome of its latest `load(text, produce)`.
 * `produce({ signal, onProgress })` resolves to the content. Older content dims meanwhile.
 */
export function outlet(pageSignal) {
  const element = h("div.stack");
  let latest;

  function clear() {
    latest?.abort();
    element.classList.remove("stale");
    fill(element);
  }

  async function load(text, produce) {
    latest?.abort();
    latest = new AbortController();
    const signal = AbortSignal.any([pageSignal, latest.signal]);
    const bar = h("progress", { "aria-label": text });
    const show = (content) => {
      if (signal.aborted) return;
      element.classList.remove("stale");
      fill(element, content);
    };
    const onProgress = (share) => {
      if (!bar.isConnected) show(loading(text, bar));
      if (share !== null) bar.value = share;
    };
    if (element.querySelector("line-chart, table")) element.classList.add("stale");
    else show(loading(text));
    try {
      show(await produce({ signal, onProgress }));
    } catch (error) {
      if (!signal.aborted) show(failure(error, () => load(text, produce)));
    }
  }

  return { element, load, clear };
}

function showConnection(error, since) {
  const shown = since ? `What you see is from ${readable(since.toISOString())}. ` : "";
  const cause = error?.status
    ? ["The service is not answering properly.", error.message]
    : ["Connection lost."];
  refresh(
    document.getElementById("connection"),
    error && h("p", h("strong", cause[0]), " ", cause[1], " ", shown, "Trying again…"),
  );
}

/**
 * Keeps a page current: runs `step` now and every `everyMs`, one at a time, until `signal` aborts.
 * An outage shows in the banner; any other error stands in place of `content`. Both are retried,
 * unless it takes another key. `again()` asks for a step at once.
 */
export function live(content, step, everyMs, signal) {
  const problem = h("div", loading("Loading…"));
  let timer, running, wanted, succeededAt;
  let delay = everyMs;

  async function again() {
    clearTimeout(timer);
    wanted = running;
    if (running || signal.aborted) return;
    running = true;
    const error = await step().then(
      () => null,
      (reason) => reason,
    );
    running = false;
    if (signal.aborted) return;
    showConnection(error?.passing ? error : null, succeededAt);
    delay = error ? Math.min(2 * delay, LONGEST_RETRY_MS) : everyMs;
    if (!error?.passing) {
      [succeededAt, content.hidden] = [new Date(), Boolean(error)];
      refresh(problem, error && failure(error, again));
    }
    if (wanted) again();
    else if (!error || !needsKey(error))
      timer = setTimeout(again, document.hidden ? HIDDEN_POLL_MS : delay);
  }

  content.hidden = true;
  signal.addEventListener("abort", () => showConnection(null));
  document.addEventListener("visibilitychange", () => document.hidden || again(), { signal });
  queueMicrotask(again);
  return { element: h("div.stack", problem, content), again };
}
