// Finding a place by its name or id. The map goes to it, and what it does in the plan is written out.

const MOST_MATCHES = 8;
const FOUND_SPAN = 12; // degrees across the map, at most

/** Whole names first, then those that start with the query. */
function placesMatching(query) {
  const words = wordsOf(query);
  const phrase = words.join(" ");
  const rank = (place) => {
    const names = [place.label, place.id].map((name) => wordsOf(name).join(" "));
    return names.includes(phrase) ? 0 : names.some((name) => name.startsWith(phrase)) ? 1 : 2;
  };
  const isMatch = ({ type, id, label }) => hasWords(`${type} ${id} ${label}`, words);
  const ranks = groupBy(words.length ? PLACES.filter(isMatch) : [], rank);
  return [0, 1, 2].flatMap((number) => ranks.get(number) ?? []);
}

function setUpFinder() {
  const field = byId("finder-field");
  const list = byId("finder-matches");
  const matchButton = (place) => {
    const click = () => {
      list.replaceChildren();
      field.focus({ preventScroll: true });
      showPlace(place);
    };
    return button(nameTag(placeTitle(place), 60), click);
  };
  field.addEventListener("input", () => {
    const matches = placesMatching(field.value);
    const more = matches.length - MOST_MATCHES;
    list.replaceChildren(...matches.slice(0, MOST_MATCHES).map(matchButton));
    if (more > 0) list.append(muted(`and ${whole(more)} more`));
    if (!matches.length && field.value.trim()) list.append(muted("Nothing matches."));
    if (scene.found) showPlace(null);
  });
  field.addEventListener("keydown", ({ key }) => key === "Enter" && list.querySelector("button")?.click());
}

function showPlace(place) {
  scene.found = place;
  if (place?.located) {
    if (scene.name === "tiers") scene.name = Object.keys(presetViews())[0];
    const span = Math.min(currentView().span, FOUND_SPAN);
    scene.movedView = { lon: place.lon, lat: place.lat, span, isMoved: true };
    scene.hidden.delete(place.type);
    scene.hidden.delete(siteMark(place, shownBlock)?.change);
    showLegend(shownBlock);
  }
  enqueue(() => drawNetwork(shownBlock));
}

function describeFound(plan) {
  const place = scene.found;
  if (!place) return byId("finder-note").replaceChildren();
  const returner = hasReturns(place, plan) ? { place } : null;
  const customer = plan.customers.find((row) => row.place === place) ?? returner;
  const idle = [placeTitle(place), plan.product ? `Orders no ${plan.product.label}` : "Has no demand here"];
  const [title, ...lines] = customer ? customerLines(customer, plan) : (siteMark(place, plan)?.lines ?? idle);
  const facts = [...lines, !place.located && "It has no coordinates"].filter(Boolean);
  byId("finder-note").replaceChildren(element("b", {}, nameTag(title, 90)), ` · ${facts.join(" · ")}`);
}
