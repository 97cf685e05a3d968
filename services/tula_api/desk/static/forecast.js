// The proposed schedule beside the live actual, and the button that makes it the schedule.

import { entityPath, watch } from "./api.js";
import { chart } from "./chart.js";
import { command } from "./commands.js";
import { card, chip, h, redraw } from "./dom.js";
import { dayName, fixed, isoDay, when } from "./format.js";
import { trouble } from "./readouts.js";

const DAY_MS = 86_400_000;
const DAYS = ["Today", "Tomorrow"];
let daysAhead = 0;

export function forecastCard(desk, station) {
  const day = isoDay(desk.nowMs + daysAhead * DAY_MS);
  const answer = watch(entityPath(station.entity, `forecast?date=${day}`), 5000);
  const tab = (label, ahead) => {
    const onclick = () => {
      daysAhead = ahead;
      redraw();
    };
    return h("button", { "aria-pressed": String(ahead === daysAhead), onclick }, label);
  };
  const body =
    answer.data &&
    (answer.data.proposal ? proposed(desk, station, answer.data) : none(desk, station, day));
  return card("forecast", "Proposed schedule", h("div.tabs", DAYS.map(tab)), trouble(answer), body);
}

function proposeButton(desk, { entity }, day, label) {
  const onclick = () =>
    command(entityPath(entity, `proposals?date=${day}`), { done: "A new proposal is ready" });
  return desk.mayCommand && h("button", { "data-key": "propose", onclick }, label);
}

function none(desk, station, day) {
  return h(
    "div.actions",
    h("p.muted", `Nothing has been proposed for ${dayName(day)}.`),
    proposeButton(desk, station, day, "Propose now"),
  );
}

function proposed(desk, station, { date, proposal, blocks }) {
  const of = (name) => blocks.map((block) => block[name]);
  const series = [
    { label: "p10–p90", style: "spread", shape: "band", values: of("p90_mw"), lows: of("p10_mw") },
    { label: "Schedule in force", style: "schedule", shape: "steps", values: of("schedule_mw") },
    { label: "Proposed", style: "proposed", shape: "line", values: of("proposed_mw") },
    { label: "Actual", style: "actual", shape: "line", values: of("actual_mw") },
  ];
  const nowIndex = date === station.running.date ? station.running.block - 1 : undefined;
  const { legend, plot } = chart("forecast", {
    panes: [{ unit: "MW", height: 150, series }],
    starts: of("start"),
    nowIndex,
  });
  const energyMwh =
    (of("proposed_mw").reduce((sum, mw) => sum + Number(mw), 0) * desk.block_minutes) / 60;
  const onclick = () =>
    command(entityPath(station.entity, `proposals/${proposal.id}/accept`), {
      ask: {
        title: `Accept this schedule for ${station.name}?`,
        text: `It proposes ${fixed(energyMwh, 0)} MWh for ${dayName(date)}. It replaces the schedule of every block that can still be revised, and deviation is then charged against it.`,
        yes: "Accept",
      },
      done: "The proposal is now the schedule",
    });
  const { acceptance } = proposal;
  return [
    legend,
    plot,
    proposal.notes.map((note) => h("p.muted", note)),
    h(
      "div.actions",
      h(
        "p.muted",
        `${fixed(energyMwh, 0)} MWh · made ${when(proposal.made_at, desk.nowMs)} · ${proposal.method} method`,
      ),
      proposeButton(desk, station, date, "Propose again"),
      acceptance
        ? chip(
            `Accepted by ${acceptance.accepted_by}, from block ${acceptance.first_block}`,
            "good",
          )
        : desk.mayCommand &&
            h(
              "button.primary",
              { "data-key": `accept/${proposal.id}`, onclick },
              "Accept as schedule",
            ),
    ),
  ];
}
