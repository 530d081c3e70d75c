// Draws the plots of `faultcast fit` from the JSON in #chart-data, in the style sheet's colours.
(() => {
  "use strict";

  const NO_TREND = 1.96;
  const data = JSON.parse(document.getElementById("chart-data").textContent);
  const css = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();
  const colour = (name) => css(`--${name}`);
  const highest = (...lists) => Math.max(...lists.flat().map((value) => value ?? 0)) || 1;
  // plotly reads its own kind of HTML in any text.
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

  function line(title, x, y, style) {
    const hovertemplate = `${title}: %{y:,.4~r} at %{x:,.4~r}<extra></extra>`;
    return { x, y, mode: "lines", line: style, hovertemplate };
  }

  function curves(key) {
    const thin = { color: colour("bar"), width: 1 };
    const each = data.curves.map((c) => ({ ...line(c.title, data.grid, c[key], thin), opacity: 0.55 }));
    const dotted = { color: colour("accent"), width: 3, dash: "3px,3px" };
    return data.average ? [...each, line("Average", data.grid, data.average[key], dotted)] : each;
  }

  function frame(end, range, shapes = []) {
    const font = { family: css("font-family"), size: 12, color: colour("quiet") };
    const axis = { automargin: true, zeroline: false, fixedrange: true, nticks: 7, exponentformat: "SI" };
    const dots = { color: colour("quiet"), width: 1, dash: "1px,3px" };
    const now = { type: "line", x0: data.length, x1: data.length, yref: "paper", y0: 0, y1: 1, line: dots };
    return {
      font,
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      margin: { l: 8, r: 12, t: 10, b: 8 },
      showlegend: false,
      dragmode: false,
      hoverlabel: { bgcolor: colour("panel"), bordercolor: colour("bar"), font: { ...font, color: colour("ink") } },
      xaxis: {
        ...axis,
        range: [0, end],
        title: { text: plain(data.unit), standoff: 6 },
        showgrid: false,
        ticks: "outside",
        tickcolor: colour("rule"),
        linecolor: colour("bar"),
      },
      yaxis: { ...axis, range, gridcolor: colour("rule"), ticklabelstandoff: 6 },
      shapes: end > data.length ? [now, ...shapes] : shapes,
    };
  }

  function cumulative() {
    const { seen, ahead } = data;
    const edge = (y) => ({ x: ahead.times, y, mode: "lines", line: { width: 0 }, hoverinfo: "skip" });
    const band = ahead ? [edge(ahead.lower), { ...edge(ahead.upper), fill: "tonexty", fillcolor: colour("fan-narrow") }] : [];
    const counted = { color: colour("ink"), width: 2, shape: data.exact ? "hv" : "linear" };
    const traces = [...band, ...curves("totals"), line("Counted", seen.times, seen.totals, counted)];
    return [traces, frame(data.end, [0, 1.06 * highest(seen.totals, ahead?.upper ?? [])])];
  }

  function intensity() {
    const { edges, rates } = data.bars;
    const bars = {
      type: "bar",
      x: rates.map((_, i) => (edges[i] + edges[i + 1]) / 2),
      y: rates,
      width: rates.map((_, i) => 0.85 * (edges[i + 1] - edges[i])),
      marker: { color: colour("bar"), opacity: 0.6 },
      hovertemplate: "Counted: %{y:,.3~r}<extra></extra>",
    };
    // One narrow period can have a rate that would flatten all the rest.
    const usual = data.seen.totals.at(-1) / data.length;
    return [[bars, ...curves("rates")], frame(data.end, [0, 1.06 * Math.min(highest(rates), 10 * usual || 1)])];
  }

  function trend() {
    const [x, y] = [0, 1].map((at) => data.trend.map((point) => point[at]));
    const band = {
      type: "rect", xref: "paper", x0: 0, x1: 1, y0: -NO_TREND, y1: NO_TREND,
      fillcolor: colour("peak"), opacity: 0.7, line: { width: 0 }, layer: "below",
    };
    const range = [1.1 * Math.min(-3, ...y), 1.1 * Math.max(3, ...y)];
    return [[line("Laplace factor", x, y, { color: colour("ink"), width: 2 })], frame(data.length, range, [band])];
  }

  function draw() {
    for (const [name, figure] of Object.entries({ cumulative, intensity, trend })) {
      Plotly.react(`chart-${name}`, ...figure(), { displayModeBar: false, responsive: true });
    }
  }

  draw();
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
})();
