// Calls the public API. Addresses are relative, so the page works under a proxy's prefix too.

import { askForKey, storedKey } from "./key.js";
import { queryString } from "./links.js";

const READ_TIMEOUT_MS = 20_000;
const JOB_POLL_MS = 500;

export class ApiError extends Error {
  /** `status` is 0 if the service did not answer. */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }

  /** Whether the same request may well succeed in a moment. */
  get passing() {
    return [0, 408, 429].includes(this.status) || this.status >= 500;
  }
}

export const address = (path) => new URL(`v1/${path}`, document.baseURI).href;

export const streamPath = (name) => `streams/${encodeURIComponent(name)}`;

/** Answers `{ status, tag, body }`. `body` is JSON, a Blob for CSV, or null for 204 and 304. */
export async function request(method, path, options = {}) {
  for (;;) {
    const key = storedKey();
    const answer = await exchange(method, path, options, key);
    if (answer.status < 400) return answer;
    const detail = answer.body?.detail ?? `The service answered with status ${answer.status}.`;
    const hasNewKey = answer.status === 401 && (storedKey() !== key || (await askForKey(key)));
    if (!hasNewKey) throw new ApiError(answer.status, detail);
  }
}

async function exchange(method, path, { query, body, tag, signal, patient }, key) {
  const headers = new Headers();
  if (key) headers.set("Authorization", `Bearer ${key}`);
  if (tag) headers.set("If-None-Match", tag);
  if (body)
    headers.set(
      "Content-Type",
      body instanceof Blob ? "application/octet-stream" : "application/json",
    );
  // A connection can die without a word, and the page would go on looking current.
  const timeout = method === "GET" && !patient && AbortSignal.timeout(READ_TIMEOUT_MS);
  try {
    const response = await fetch(address(path) + queryString(query), {
      method,
      headers,
      body: body instanceof Blob ? body : JSON.stringify(body),
      cache: "no-store",
      signal: AbortSignal.any([signal, timeout].filter(Boolean)),
    });
    return {
      status: response.status,
      tag: response.headers.get("ETag"),
      body: await read(response),
    };
  } catch {
    signal?.throwIfAborted();
    throw new ApiError(
      0,
      "The service cannot be reached. Check that it is running, and your connection.",
    );
  }
}

function read(response) {
  if ([204, 304].includes(response.status)) return null;
  return response.headers.get("Content-Type")?.includes("json") ? response.json() : response.blob();
}

const bodyOf = (method) => async (path, options) => (await request(method, path, options)).body;

export const get = bodyOf("GET");
export const post = bodyOf("POST");
export const patch = bodyOf("PATCH");
export const remove = bodyOf("DELETE");

/** Up to `most` items of a list, over as many pages as that takes. */
export async function collect(path, most, { query, signal } = {}) {
  const items = [];
  let next = null;
  do {
    const limit = Math.min(1000, most - items.length);
    const page = await get(path, { query: { ...query, limit, cursor: next }, signal });
    items.push(...page.items);
    next = page.next;
  } while (next && items.length < most);
  return { items, more: Boolean(next) };
}

/** Posts work that may become a job, and follows that. Aborting `signal` cancels the job. */
export async function calculate(path, { signal, onProgress, ...options }) {
  const { status, body } = await request("POST", path, { ...options, signal });
  if (status !== 202) return body;
  const jobPath = `jobs/${body.id}`;
  const cancel = () => remove(jobPath).catch(() => {});
  signal.addEventListener("abort", cancel);
  let job = body;
  try {
    while (["queued", "running"].includes(job.state)) {
      onProgress(job.state === "queued" ? null : job.progress);
      await new Promise((resolve) => setTimeout(resolve, JOB_POLL_MS));
      job = await get(jobPath, { signal });
    }
  } finally {
    signal.removeEventListener("abort", cancel);
  }
  if (job.result) return job.result;
  throw new ApiError(job.error?.status ?? 409, job.error?.detail ?? `The work was ${job.state}.`);
}
