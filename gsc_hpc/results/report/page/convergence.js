// How the best plan and the lower bound closed in on each other.

function progressTrace(history, field, name, line) {
  const rows = history.filter((row) => row[field] !== null);
  const hover = (row) => {
    const when = `After ${significant(row.seconds)} s, generation ${whole(row.generation)}`;
    return hoverText(name, `${figure(row[field])} ${unitOf("objective")}`, when);
  };
  return {
    name,
    x: rows.map((row) => row.seconds),
    y: rows.map((row) => row[field]),
    mode: rows.length > 60 ? "lines" : "lines+markers",
    line: { shape: "hv", width: 2, ...line },
    marker: { size: 6 },
    ...hovering(rows.map(hover)),
  };
}

/** A first bound near zero would flatten everything that follows it, so the axis leaves it out. */
function progressRange(plan, [best, bound]) {
  const width = Math.max(plan.objective - (plan.lower_bound ?? plan.objective), 0.02 * Math.abs(plan.objective));
  const values = [...best.y, ...bound.y].filter((value) => Math.abs(value - plan.objective) <= 5 * width);
  const [low, high] = [least(values), greatest(values)];
  const margin = Math.max(0.08 * (high - low), 1e-4 * Math.abs(high));
  return margin > 0 ? { range: [low - margin, high + margin] } : {};
}

/** The points of a front keep no history of their search, so this shows where each ended. */
function drawGaps(plan) {
  const { points } = FRONT;
  if (
    !reveal(
      "convergence-chart",
      points.some((point) => point.status !== "optimal" && point.gap),
    )
  )
    return null;
  byId("convergence-note").append(" The bars show the gap left at each point.");
  const trace = {
    type: "bar",
    x: points.map((point) => point.point),
    y: points.map((point) => (point.gap === null ? null : 100 * point.gap)),
    marker: { color: points.map((_, at) => (at === plan.number ? COLOURS.ink : COLOURS.sky)) },
    ...hovering(points.map(pointHover)),
  };
  return plot(byId("convergence-chart"), [trace], {
    height: 200,
    xaxis: pointAxis(),
    yaxis: axis("Gap left (%)"),
  });
}

function showConvergence(plan) {
  if (!reveal("convergence", plan.objective !== null && plan.history.length)) return null;
  const bound = plan.lower_bound === null ? "" : ` No plan has an objective below ${figure(plan.lower_bound)}.`;
  const best = `${figure(plan.objective)} ${unitOf("objective")}`.trim();
  byId("convergence-note").textContent = `The best plan found has an objective of ${withUnit(best, DATA.basis.objective)}.${bound}`;
  if (FRONT) return drawGaps(plan);
  if (!reveal("convergence-chart", plan.history.length > 1)) return null;
  const traces = [
    progressTrace(plan.history, "objective", "Best plan", { color: COLOURS.blue }),
    progressTrace(plan.history, "lower_bound", "Lower bound", { color: COLOURS.orange, dash: "dash" }),
  ];
  return plot(byId("convergence-chart"), traces, {
    height: 280,
    showlegend: true,
    xaxis: axis("Seconds from the start"),
    yaxis: axis(withUnit("Objective", unitOf("objective")), progressRange(plan, traces)),
  });
}
