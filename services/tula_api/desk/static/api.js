// The key, the requests, and a cache of answers that keeps itself fresh.

import { redraw } from "./dom.js";

const STORED_KEY = "tula-key";
const TIMEOUT_MS = 10_000;
const GRACE_MS = 6000;
const answers = new Map();

export const session = {
  key: sessionStorage.getItem(STORED_KEY) ?? localStorage.getItem(STORED_KEY),
  ended: "",
};

export async function signIn(key, remember) {
  if (!/^[!-~]+$/.test(key)) throw new Error("That key does not work.");
  await request("v1/desk", { key });
  (remember ? localStorage : sessionStorage).setItem(STORED_KEY, key);
  Object.assign(session, { key, ended: "" });
}

export function signOut(reason = "") {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(STORED_KEY);
  Object.assign(session, { key: null, ended: reason });
  answers.clear();
  redraw();
}

export const entityPath = (entity, rest) => `v1/entities/${encodeURIComponent(entity)}/${rest}`;

export async function request(path, { key = session.key, method = "GET", body } = {}) {
  const headers = { Authorization: `Bearer ${key}`, Accept: "application/json" };
  if (body) headers["Content-Type"] = "application/json";
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const options = { method, headers, signal, body: JSON.stringify(body), cache: "no-store" };
  const reply = await fetch(path, options).catch(() => {
    throw new Error("The server did not answer.");
  });
  if (reply.ok) return reply.json();
  if (reply.status === 401) {
    if (key === session.key) signOut("Your key no longer works.");
    throw new Error("That key does not work.");
  }
  const problem = await reply.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The server answered ${reply.status}.`);
}

/** The last answer for `path`. While something keeps asking, it is fetched again and again. */
export function watch(path, everyMs) {
  if (!answers.has(path)) answers.set(path, { data: null, error: null, dueAt: 0, turn: 0 });
  const answer = answers.get(path);
  const now = performance.now();
  // What was not on show has not been kept fresh, and must not flash up as if it had.
  if (now - answer.watchedAt > GRACE_MS && !document.hidden) {
    Object.assign(answer, { data: null, dueAt: 0 });
  }
  if (now >= answer.dueAt) refetch(path, answer, everyMs);
  answer.watchedAt = now;
  answer.stale = answer.data !== null && now - answer.at > everyMs + GRACE_MS;
  return answer;
}

async function refetch(path, answer, everyMs) {
  const turn = ++answer.turn;
  answer.dueAt = Infinity;
  const outcome = await request(path).then(
    (data) => ({ data, error: null, at: performance.now() }),
    (error) => ({ error: error.message }),
  );
  if (turn !== answer.turn) return;
  Object.assign(answer, outcome, { dueAt: performance.now() + (outcome.error ? 2000 : everyMs) });
  redraw();
}

/** After a command, when answers on their way may predate it. */
export function refreshAll() {
  for (const answer of answers.values()) Object.assign(answer, { dueAt: 0, turn: answer.turn + 1 });
  redraw();
}
