// The record of the run.

function settingText(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" && !Number.isInteger(value) ? figure(value) : String(value);
}

function showSettings() {
  const entries = DATA.settings.map(([key, value]) => {
    const name = key
      .replace(/^versions\./, "")
      .replaceAll("_", " ")
      .replaceAll(".", ": ");
    return element("div", {}, element("dt", {}, name), element("dd", {}, settingText(value)));
  });
  byId("settings-list").replaceChildren(...entries);
  reveal("settings", entries.length);
}
