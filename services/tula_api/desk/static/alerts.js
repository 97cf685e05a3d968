// Open alerts, the unacknowledged and the most urgent first.

import { watch } from "./api.js";
import { command } from "./commands.js";
import { card, chip, h } from "./dom.js";
import { when, words } from "./format.js";
import { linkTo, trouble } from "./readouts.js";

const MOST = 200;
const URGENCY = ["critical", "warning", "info"];
const TITLES = {
  "sign-warning": "Long sign run",
  "sign-critical": "Sign violation ahead",
  "volume-limit": "Volume limit breached",
  "volume-limit-projected": "Volume limit ahead",
  "forbidden-direction-projected": "Forbidden direction ahead",
  "rate-capped": "Priced at the cap",
  "meter-mismatch": "Main and check differ",
};

const rank = (alert) =>
  (alert.state === "firing" ? 0 : URGENCY.length) + URGENCY.indexOf(alert.severity);

/** Of one entity, or without one of the whole fleet. */
export function alertsCard(desk, entity) {
  const answer = watch(
    `v1/alerts?${new URLSearchParams({ limit: MOST, ...(entity && { entity }) })}`,
    2000,
  );
  const alerts = [...(answer.data?.items ?? [])].sort((a, b) => rank(a) - rank(b));
  const firing = alerts.filter((alert) => alert.state === "firing");
  return card(
    "alerts",
    "Open alerts",
    firing.length > 0 && chip(`${firing.length} to acknowledge`, firing[0].severity),
    trouble(answer),
    answer.data && !alerts.length && h("p.empty", "None."),
    h(
      "ul.alerts",
      { "data-key": "list" },
      alerts.map((alert) => item(desk, alert, !entity)),
    ),
    Boolean(answer.data?.next_cursor) && h("p.empty", `Only the newest ${MOST} are shown.`),
  );
}

function item(desk, alert, named) {
  const title = TITLES[alert.kind] ?? words(alert.kind);
  const onclick = () =>
    command(`v1/alerts/${encodeURIComponent(alert.id)}/acknowledge`, {
      body: {},
      done: `Acknowledged: ${title}`,
    });
  const name = desk.entities.find((each) => each.entity === alert.entity)?.name ?? alert.entity;
  return h(
    "li",
    { class: `${alert.severity} ${alert.state}`, "data-key": alert.id },
    h(
      "div.head",
      h("strong", title),
      h("small", `${alert.severity} · ${when(alert.fired_at, desk.nowMs)}`),
    ),
    named && h("a", { href: linkTo(alert.entity) }, name),
    h("p", alert.message),
    alert.state === "firing"
      ? desk.mayCommand && h("button", { onclick }, "Acknowledge")
      : h(
          "small",
          `Acknowledged by ${alert.acknowledged_by} at ${when(alert.acknowledged_at, desk.nowMs)}`,
        ),
  );
}
