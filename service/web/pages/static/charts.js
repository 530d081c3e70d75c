// Draws each [data-chart] element from the JSON in #chart-data, in the style sheet's colours.
// The attribute names a figure, and after a colon the figure's argument in JSON.
(() => {
  "use strict";

  const NARROW = "(max-width: 48rem)";
  const LONGEST_NAME = 16;
  const LABEL_HEIGHT = 17;
  const MOST_LABELS = 4;
  const TICK_WIDTH = 85;

  const css = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();
  const colour = (name) => css(`--${name}`);
  const whole = (count) => count.toLocaleString("en");
  const last = (values) => values[values.length - 1];

  // plotly reads its own kind of HTML in any text.
  function plain(name) {
    const letters = [...name];
    const short = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME).join("")}…` : name;
    return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  }

  // A position is a period's number, or a wall-clock time that is reckoned with as if in UTC.
  const value = (position) =>
    typeof position === "number" ? position : Date.parse(`${position.replace(" ", "T")}Z`);

  function middles(edges) {
    return edges.slice(1).map((end, i) => {
      const middle = (value(edges[i]) + value(end)) / 2;
      return typeof end === "number" ? middle : new Date(middle).toISOString().slice(0, -1);
    });
  }

  function bars(edges, y, hovertext, marker) {
    const width = y.map((_, i) => 0.8 * Math.abs(value(edges[i + 1]) - value(edges[i])));
    return { type: "bar", x: middles(edges), y, width, marker, hovertext, hoverinfo: "text" };
  }

  function steps(edges, y, more) {
    const line = { shape: "hv", width: 0 };
    return { x: edges, y: [...y, last(y)], mode: "lines", line, hoverinfo: "skip", ...more };
  }

  function curve(x, y, line, hovertext) {
    return { x, y, mode: "lines", line, hovertext, hoverinfo: hovertext ? "text" : "skip" };
  }

  const forecastLine = () => ({ color: colour("accent"), width: 2.5, dash: "2px,3px" });

  function layout(data, xaxis = {}, yaxis = {}) {
    // On a touch screen, dragging must scroll the page rather than zoom a chart.
    const touch = matchMedia("(pointer: coarse)").matches;
    return {
      font: { family: css("font-family"), size: 12, color: colour("quiet") },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      margin: { l: 8, r: 8, t: 10, b: 8 },
      showlegend: false,
      barmode: "overlay",
      hovermode: "x",
      dragmode: touch ? false : "zoom",
      uirevision: "kept",
      hoverlabel: {
        bgcolor: colour("panel"),
        bordercolor: colour("bar"),
        font: { family: css("font-family"), color: colour("ink") },
      },
      xaxis: {
        type: data.dated ? "date" : "linear",
        title: { text: data.dated ? "" : "Period", standoff: 6 },
        automargin: true,
        showgrid: false,
        zeroline: false,
        ticks: "outside",
        tickangle: 0,
        tickcolor: colour("rule"),
        linecolor: colour("bar"),
        fixedrange: touch,
        ...xaxis,
      },
      yaxis: {
        automargin: true,
        rangemode: "tozero",
        gridcolor: colour("rule"),
        zeroline: false,
        fixedrange: true,
        nticks: 6,
        ticklabelstandoff: 6,
        ...yaxis,
      },
    };
  }

  function fan(ahead, open) {
    const band = (level, fill) => [
      steps(ahead.edges, ahead.intervals[level].lower),
      steps(ahead.edges, ahead.intervals[level].upper, { fill: "tonexty", fillcolor: colour(fill) }),
    ];
    const { lower, upper } = ahead.intervals["0.9"];
    const texts = ahead.labels.map(
      (label, i) =>
        `${label}: ${ahead.expected[i]} expected<br>90% range ${whole(lower[i])} to ${whole(upper[i])}` +
        (i ? "" : `<br>${whole(open.count)} so far, incomplete`),
    );
    const mean = curve(middles(ahead.edges), ahead.mean, forecastLine(), texts);
    return [...band("0.9", "fan-wide"), ...band("0.5", "fan-narrow"), mean];
  }

  // A label extends from its position towards the middle of the chart.
  const sideOf = (position, [start, end]) =>
    2 * value(position) > value(start) + value(end) ? "right" : "left";

  function targetMarks(targets, [start, end]) {
    const ink = colour("ink");
    const shapes = targets.flatMap(({ limit, window, date, beyond, isPast, isLevel }) => {
      const level = { type: "line", y0: limit, y1: limit };
      const across = { ...level, xref: "paper", x0: 0, x1: 1, line: { color: ink, width: 1, dash: "6px,4px" } };
      const guide = isLevel && !isPast ? [across] : [];
      if (beyond) return guide;
      return [
        ...guide,
        { ...level, x0: window[0], x1: window[1], line: { color: ink, width: 3.5 } },
        { type: "line", x0: date, x1: date, yref: "paper", y0: 0, y1: 1, line: { color: ink, width: 1 } },
      ];
    });
    // On a phone a label needs the chart's whole width, wherever its date falls.
    const pinned = (target) => target.beyond || matchMedia(NARROW).matches;
    const annotations = targets.slice(0, MOST_LABELS).map((target, row) => ({
      text: `${plain(target.name)}: ${target.label}${target.beyond ? " →" : ""}`,
      x: pinned(target) ? end : target.date,
      xanchor: pinned(target) ? "right" : sideOf(target.date, [start, end]),
      yref: "paper",
      y: 1,
      yanchor: "bottom",
      yshift: row * LABEL_HEIGHT,
      showarrow: false,
      font: { color: ink },
    }));
    return { shapes, annotations };
  }

  function periods(data) {
    const { recent, open, ahead } = data;
    const range = [recent.edges[0], data.end];
    const targets = data.targets
      .filter((target) => value(target.date) >= value(range[0]))
      .sort((a, b) => a.isPast - b.isPast);
    const texts = recent.labels.map((label, i) => `${label}: ${whole(recent.counts[i])}`);
    const hatched = {
      color: colour("panel"),
      line: { color: colour("ink"), width: 1 },
      pattern: { shape: "/", size: 5, solidity: 0.35, fgcolor: colour("ink"), bgcolor: colour("panel") },
    };
    const soFar = bars(open.edges, [open.count], [`${open.label}: ${whole(open.count)} so far`], hatched);
    const traces = [
      bars(recent.edges, recent.counts, texts, { color: colour("bar") }),
      { ...soFar, zorder: 1, hoverinfo: ahead ? "skip" : "text" },
      ...(ahead ? fan(ahead, open) : []),
    ];
    const { shapes, annotations } = targetMarks(targets, range);
    const highest = Math.max(
      1,
      open.count,
      ...recent.counts,
      ...(ahead ? [...ahead.intervals["0.9"].upper, ...ahead.mean] : []),
      ...targets.map((target) => target.limit),
    );
    const top = 1.14 * highest;
    const frame = layout(data, { range }, { range: [0, top], ...(top < 6 && { dtick: 1 }) });
    frame.margin.t += annotations.length * LABEL_HEIGHT;
    // The current period is marked even while it has no failures to draw.
    const [x] = middles(open.edges);
    const line = { color: colour("quiet"), width: 1, dash: "1px,3px" };
    const note = { text: `${whole(open.count)} so far, incomplete`, x, xanchor: sideOf(x, range) };
    note.xshift = note.xanchor === "right" ? -2 : 2;
    frame.shapes = [{ type: "line", x0: x, x1: x, y0: open.count, y1: top, line }, ...shapes];
    frame.annotations = [{ ...note, y: top, yanchor: "top", bgcolor: colour("panel"), showarrow: false }, ...annotations];
    return [traces, frame];
  }

  function history(data) {
    const { edges, labels, means, peaks, groupSize } = data.whole;
    const texts = labels.map((label, i) =>
      groupSize > 1
        ? `From ${label}<br>average ${whole(means[i])}, worst ${whole(peaks[i])}`
        : `${label}: ${whole(peaks[i])}`,
    );
    const filled = (name) => ({ fill: "tozeroy", fillcolor: colour(name) });
    const traces = [
      steps(edges, peaks, filled("peak")),
      steps(edges, means, filled("bar")),
      curve(middles(edges), peaks, { width: 0 }, texts),
    ];
    return [traces, layout(data)];
  }

  function cumulative(data) {
    const { open, ahead } = data;
    const { edges, totals } = data.whole;
    const complete = last(totals);
    const traces = [curve(edges, totals, { color: colour("ink"), width: 2 }, totals.map(whole))];
    if (ahead) {
      let total = complete;
      const expected = ahead.mean.map((mean) => (total += mean));
      const texts = [complete, ...expected].map((sum, i) => (i ? `${whole(Math.round(sum))} expected` : ""));
      traces.push(curve(ahead.edges, [complete, ...expected], forecastLine(), texts));
    }
    traces.push({
      x: middles(open.edges),
      y: [complete + open.count],
      mode: "markers",
      marker: { size: 8, color: colour("panel"), line: { color: colour("ink"), width: 1.5 } },
      hovertext: [`${whole(complete + open.count)} so far`],
      hoverinfo: "text",
    });
    return [traces, layout(data)];
  }

  function reliability(data) {
    const { seconds, chances, labels, missions } = data.reliability;
    const x = missions.map((mission) => mission.seconds);
    const marker = { size: 8, color: colour("accent") };
    const traces = [
      curve(seconds, chances, { color: colour("accent"), width: 2 }, labels),
      { x, y: missions.map((mission) => mission.chance), mode: "markers", marker, hoverinfo: "skip" },
    ];
    const xaxis = {
      type: "log",
      title: { text: "T, on a log scale", standoff: 6 },
      tickvals: x,
      ticktext: missions.map((mission) => mission.text),
      fixedrange: true,
    };
    const frame = layout(data, xaxis, { range: [-0.02, 1.04], tickformat: ".0%", dtick: 0.25 });
    return [traces, { ...frame, hovermode: "closest", hoverdistance: -1 }];
  }

  // A forecast that sets out from a known point, as lines through `x` rather than steps.
  function cone(x, from, forecast, labels) {
    const edge = (y, more) => ({ ...curve(x, [from, ...y].slice(0, x.length), { width: 0 }), ...more });
    const band = (level, fill) => [
      edge(forecast.intervals[level].lower),
      edge(forecast.intervals[level].upper, { fill: "tonexty", fillcolor: colour(fill) }),
    ];
    const { lower, upper } = forecast.intervals["0.9"];
    const texts = labels.map((label, i) => `${label}: 90% range ${whole(lower[i])} to ${whole(upper[i])}`);
    const mean = curve(x, [from, ...forecast.mean].slice(0, x.length), forecastLine(), ["", ...texts]);
    return [...band("0.9", "fan-wide"), ...band("0.5", "fan-narrow"), mean];
  }

  function release(data) {
    const { version, age, counts, earlier, successor, project_counts: project } = data.release;
    const ages = (length, from = 1) => Array.from({ length }, (_, i) => from + i);
    const shown = age + data.ahead.mean.length;
    const named = (name, y, line) =>
      curve(ages(y.length), y, line, y.map((count) => `${plain(name)}: ${whole(count)}`));
    const ahead = ages(data.ahead.mean.length + 1, age);
    const traces = [
      ...earlier.map((one) => named(one.version, one.counts.slice(0, shown), { color: colour("bar"), width: 1 })),
      ...(successor ? [named("The project", project, { color: colour("quiet"), width: 1.5, dash: "6px,4px" })] : []),
      ...cone(ahead, last(counts), data.ahead, data.ahead.labels),
      { ...named(version, counts, { color: colour("ink"), width: 2.5 }), mode: "lines+markers", marker: { size: 4 } },
    ];
    const frame = layout(data, { type: "linear", title: { text: "Age, in periods", standoff: 6 } });
    return [traces, { ...frame, hovermode: "closest" }];
  }

  function burndown(data) {
    const { past, ahead, now, counts, open, forecast, targets, end } = data.backlog;
    const known = [...counts, open];
    const texts = [...past.labels.map((label, i) => `End of ${label}: ${whole(counts[i])}`), `Now: ${whole(open)}`];
    const traces = [
      ...(forecast ? cone([now, ...ahead.edges.slice(1)], open, forecast, ahead.labels) : []),
      curve([...past.edges.slice(1), now], known, { color: colour("ink"), width: 2.5 }, texts),
    ];
    const range = [past.edges[0], end];
    const shown = targets.filter((target) => value(target.date) >= value(range[0]));
    const top = 1.14 * Math.max(1, ...known, ...(forecast?.intervals["0.9"].upper ?? []), ...shown.map((t) => t.limit));
    const frame = layout(data, { range }, { range: [-0.02 * top, top], ...(top < 6 && { dtick: 1 }) });
    const marks = targetMarks(shown, range);
    frame.margin.t += marks.annotations.length * LABEL_HEIGHT;
    return [traces, { ...frame, ...marks }];
  }

  function flow(data) {
    const { past, opened, closed } = data.backlog;
    const texts = past.labels.map((label, i) => `${label}: ${whole(opened[i])} opened, ${whole(closed[i])} closed`);
    const traces = [
      bars(past.edges, opened, texts, { color: colour("bar") }),
      { ...bars(past.edges, closed.map((count) => -count), [], { color: colour("accent") }), hoverinfo: "skip" },
    ];
    return [traces, layout(data, {}, { zeroline: true, zerolinecolor: colour("ink") })];
  }

  const rounded = (number) => number.toLocaleString("en", { maximumSignificantDigits: 3 });
  const horizontal = (y, line) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line });
  const limitLine = (y) => horizontal(y, { color: colour("ink"), width: 1, dash: "6px,4px" });

  function effort(data) {
    const { edges, labels } = data.recent;
    const { stated, assumed } = data.effort;
    const texts = labels.map((label, i) => `${label}: ${stated[i] ? rounded(stated[i]) : "none stated"}`);
    const frame = layout(data, {}, { range: [0, 1.1 * Math.max(assumed, ...stated)] });
    return [[bars(edges, stated, texts, { color: colour("bar") })], { ...frame, shapes: [horizontal(assumed, forecastLine())] }];
  }

  function perEffort(data) {
    const { edges, labels, counts } = data.recent;
    const rates = data.effort.stated.map((stated, i) => (stated ? counts[i] / stated : null));
    const limits = data.targets.map((target) => target.perEffort).filter((limit) => limit !== null);
    const texts = labels.map((label, i) => `${label}: ${rates[i] === null ? "no effort stated" : rounded(rates[i])}`);
    const frame = layout(data, {}, { range: [0, 1.1 * Math.max(...rates, ...limits) || 1] });
    return [[bars(edges, rates, texts, { color: colour("bar") })], { ...frame, shapes: limits.map(limitLine) }];
  }

  // Points have a position `x`, a chance `y` and a `text`.
  const through = (points, more) => ({
    ...curve(...["x", "y"].map((key) => points.map((point) => point[key])), {}, points.map((point) => point.text)),
    ...more,
  });

  // A doubted chance differs in shape as well as in colour.
  function marked(point) {
    const ring = { color: colour("panel"), width: 1.5 };
    const marker = point.doubted
      ? { symbol: "triangle-up", size: 15, color: colour("warn"), line: ring }
      : { size: 11, color: colour("ink"), line: ring };
    return through([point], { mode: "markers", marker, cliponaxis: false });
  }

  function chanceLayout(data, confidence) {
    const yaxis = { range: [-0.04, 1.06], tickformat: ".0%", dtick: 0.25 };
    return { ...layout(data, { fixedrange: true }, yaxis), shapes: [limitLine(confidence)], dragmode: false };
  }

  function movement(data, index) {
    const { points, now, confidence } = data.movement[index];
    const all = now ? [...points, now] : points;
    const line = { color: colour(now?.doubted ? "bar" : "accent"), width: 2 };
    const traces = [through(all, { line, mode: all.length > 30 ? "lines" : "lines+markers", marker: { size: 4 } })];
    return [now ? [...traces, marked(now)] : traces, { ...chanceLayout(data, confidence), hovermode: "closest", hoverdistance: -1 }];
  }

  // The solid line is what holds even if every doubt comes true.
  function byDate(data, { points, chosen, confidence, hasDoubts, isUnsure }) {
    const sure = points.map((point) => ({ ...point, y: point.worst }));
    const doubted = { line: { color: colour("warn"), width: 1.5, dash: "2px,3px" }, hoverinfo: isUnsure ? "text" : "skip" };
    const traces = [
      ...(hasDoubts ? [through(points, doubted)] : []),
      ...(isUnsure ? [] : [through(sure, { line: { color: colour("accent"), width: 2.5 } })]),
      ...(chosen ? [{ ...marked(chosen), hoverinfo: "skip" }] : []),
    ];
    return [traces, chanceLayout(data, confidence)];
  }

  const criterion = ({ criteria }, index) => FIGURES[criteria[index].figure](criteria[index]);

  const FIGURES = { criterion, periods, history, cumulative, reliability, release, burndown, flow, effort, perEffort, movement, byDate };
  const drawnFrom = new WeakMap();

  function draw() {
    const json = document.getElementById("chart-data").textContent;
    for (const host of document.querySelectorAll("[data-chart]")) {
      const ticks = Math.max(Math.floor(host.clientWidth / TICK_WIDTH), 3);
      const inputs = colour("ink") + ticks + host.dataset.chart + json;
      // A chart that is folded away has no width to fit yet.
      if (drawnFrom.get(host) === inputs || host.closest("details:not([open]), [hidden]")) continue;
      drawnFrom.set(host, inputs);
      const [, name, argument = "null"] = host.dataset.chart.match(/^(\w+)(?::(.*))?$/s);
      const [traces, frame] = FIGURES[name](JSON.parse(json), JSON.parse(argument));
      frame.xaxis.nticks = ticks;
      Plotly.react(host, traces, frame, { displayModeBar: false, responsive: true });
    }
  }

  draw();
  for (const event of ["refreshed", "answered", "toggle"]) document.addEventListener(event, draw, true);
  addEventListener("resize", draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
})();
