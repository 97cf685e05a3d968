// Sends an operator's command, and says what became of it.

import { refreshAll, request } from "./api.js";

const byId = (id) => document.getElementById(id);
const sending = new Set();
let toastTimer;

/** `ask` is `{title, text, yes}`, for a command that moves a unit or a schedule. */
export async function command(path, { body, ask, done }) {
  const name = JSON.stringify([path, body]);
  if (sending.has(name) || (ask && !(await confirmed(ask)))) return false;
  sending.add(name);
  try {
    await request(path, { method: "POST", body });
    toast(done, "");
    return true;
  } catch (error) {
    toast(`Not confirmed: ${error.message}`, "critical");
    return false;
  } finally {
    sending.delete(name);
    refreshAll();
  }
}

function confirmed({ title, text, yes }) {
  const dialog = byId("confirm");
  byId("confirm-title").textContent = title;
  byId("confirm-text").textContent = text;
  byId("confirm-yes").textContent = yes;
  byId("confirm-yes").onclick = () => dialog.close("yes");
  byId("confirm-no").onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}

function toast(text, tone) {
  Object.assign(byId("toast"), { textContent: text, className: tone });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), tone ? 12_000 : 4000);
}
