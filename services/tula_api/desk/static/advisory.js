// The advisory: what it asks of each unit, what that has earned, and the operator's controls.

import { entityPath, watch } from "./api.js";
import { command } from "./commands.js";
import { card, chip, h } from "./dom.js";
import { UNKNOWN, fixed, rupees, signed, when, words } from "./format.js";
import { trouble } from "./readouts.js";

const REASONS = {
  threshold: "Following frequency",
  tariff: "Earning most after fuel",
  "volume-limit": "Keeping within the volume limit",
  "sign-run": "Steering clear of a sign violation",
  "block-start-hold": "Holding at the start of the block",
  hunting: "Holding while frequency hunts",
  "operator-out": "Taken out by the operator",
  emergency: "Emergency: it stays out until put in again",
};

export function advisoryCard(desk, station) {
  const answer = watch(entityPath(station.entity, "advisory"), 2000);
  const status = answer.data;
  if (!status) return card("advisory", "Advisory", null, trouble(answer));
  const earnings = watch(
    entityPath(station.entity, `advisory/earnings?from=${station.running.date}`),
    15_000,
  );
  const last = watch(entityPath(station.entity, "advisory/commands?limit=1"), 15_000).data
    ?.items[0];
  const gain = earnings.data?.days.find((day) => day.priced_blocks)?.gain_rs ?? null;
  const { setpoint } = status;
  const current = setpoint?.expires_in_s > 0 ? setpoint : null;
  return card(
    "advisory",
    "Advisory",
    modeChip(status, current),
    trouble(answer),
    // A buyer is only advised: it has moves, and no correction.
    !station.draws &&
      h(
        "div.pair",
        h(
          "div",
          h("small", "Correction"),
          h("p.value", { id: "correction" }, signed(current?.correction_mw), " ", h("small", "MW")),
        ),
        h("div", h("small", gain < 0 ? "Lost today" : "Earned today"), h("p.value", rupees(gain))),
      ),
    h(
      "p.muted",
      current
        ? (REASONS[current.reason] ?? words(current.reason))
        : setpoint
          ? "The last set-point has expired"
          : "No set-point yet",
      ` · ${status.policy} policy`,
    ),
    current?.units.length > 0 && unitsTable(current.units),
    current?.moves.length > 0 && movesTable(current.moves),
    desk.mayCommand ? controls(station, status) : h("p", `Band ±${fixed(status.band_mw)} MW`),
    last &&
      h("small", `${describe(last)} by ${last.given_by} at ${when(last.given_at, desk.nowMs)}`),
  );
}

function modeChip(status, current) {
  if (!status.put_in) return chip("Out");
  if (status.held_out || !current || current.mode === "dropped-out")
    return chip("Dropped out", "warning");
  return current.mode === "acting" ? chip("Acting", "good") : chip("Coming in");
}

function describe({ put_in: putIn, band_mw: bandMw }) {
  return putIn === null ? `Band set to ±${bandMw} MW` : putIn ? "Put in" : "Taken out";
}

const table = (headings, rows) =>
  h(
    "table",
    h(
      "thead",
      h(
        "tr",
        headings.map((text) => h("th", text)),
      ),
    ),
    h("tbody", rows),
  );

function unitsTable(units) {
  const row = (unit) =>
    h(
      "tr",
      h("th", unit.unit, !(unit.reason in REASONS) && h("small.warning", ` ${words(unit.reason)}`)),
      h("td", signed(unit.correction_mw)),
      h("td", fixed(unit.setpoint_mw)),
      h("td", unit.break_even_hz === null ? UNKNOWN : `${fixed(unit.break_even_hz, 2)} Hz`),
    );
  return table(["Unit", "MW", "Set-point", "Break-even"], units.map(row));
}

function movesTable(moves) {
  const row = (move) =>
    h(
      "tr",
      h("th", move.resource, h("small", ` ${move.kind}`)),
      h("td", signed(move.change_mw)),
      h("td", fixed(move.cost_paise, 0)),
    );
  return table(["In merit order", "MW", "paise/kWh"], moves.map(row));
}

function controls({ entity, name }, status) {
  const path = entityPath(entity, "advisory/commands");
  const putIn = () =>
    command(path, {
      body: { put_in: true },
      ask: {
        title: `Put the advisory in at ${name}?`,
        text: `It may then move the load by up to ±${status.band_mw} MW.`,
        yes: "Put in",
      },
      done: "The advisory is in",
    });
  // Taking it out is always safe, so nothing stands in the way.
  const takeOut = () => command(path, { body: { put_in: false }, done: "The advisory is out" });
  const setBand = async (event) => {
    event.preventDefault();
    const form = event.target;
    const bandMw = form.elements.band.valueAsNumber;
    const ask = {
      title: `Set the band at ${name}?`,
      text: `From ±${status.band_mw} MW to ±${bandMw} MW.`,
      yes: "Set band",
    };
    await command(path, { body: { band_mw: bandMw }, ask, done: `The band is ±${bandMw} MW` });
    form.reset(); // the box must never show a band that is not in force
  };
  const band = {
    id: "band",
    type: "number",
    min: 0,
    max: status.max_band_mw,
    step: "any",
    required: true,
    value: status.band_mw,
  };
  return h(
    "div.controls",
    { "data-key": "controls" },
    h(
      "form",
      { onsubmit: setBand },
      h("label", { for: "band" }, "Band ±MW"),
      h("input", band),
      h("button", "Set"),
    ),
    (!status.put_in || status.held_out) &&
      h("button.primary", { "data-key": "in", onclick: putIn }, "Put in"),
    status.put_in && h("button", { "data-key": "out", onclick: takeOut }, "Take out"),
  );
}
