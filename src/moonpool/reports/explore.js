// Draws the plots of charts.py, and gives them one zoom and one time cursor.
/* global Plotly */
(() => {
  const BUCKETS = 800; // about one for each pixel across a plot
  const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"];
  const OTHER_COLOURS = ["#7b2d8e", "#c1121f", "#5f8d00", "#00a5b5"];
  const TONES = { plain: "#dddddd", good: "#a6dbc9", warn: "#f5c95c", bad: "#ee8f7a" };
  const SIGNS = { plain: "", good: "", warn: "▲ ", bad: "✖ " };
  const byId = (id) => document.getElementById(id);
  // Plotly reads tags in its text.
  const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

  function add(parent, tag, className = "", text = "") {
    const element = Object.assign(document.createElement(tag), { className, textContent: text });
    return parent.appendChild(element);
  }

  function read(element, colours) {
    const run = JSON.parse(element.textContent);
    const arrays = run.arrays.map(([size, text]) => {
      const binary = atob(text), bytes = new Uint8Array(binary.length);
      for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
      return new (size === 8 ? Float64Array : Float32Array)(bytes.buffer);
    });
    const seen = new Map();
    for (const plot of run.plots) {
      const kind = `${plot.heading} ${plot.y_label}`;
      seen.set(kind, (seen.get(kind) ?? 0) + 1);
      plot.key = `${kind} ${seen.get(kind)}`;
      plot.lines.forEach((line, i) => {
        Object.assign(line, { x: arrays[line.x], y: arrays[line.y] });
        line.time = plot.timed ? line.x : arrays[line.time_s];
        if (!line.colour || colours === OTHER_COLOURS) line.colour = colours[i % colours.length];
      });
    }
    return run;
  }

  /** The first index whose time is not before `at`. */
  function indexAt(time, at) {
    let low = 0, high = time.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (time[middle] < at) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The points within the zoom: of each bucket, the extremes and any gap. No spike is lost. */
  function thinned(line, timed) {
    if (!line.time) return { x: line.x, y: line.y };
    const first = Math.max(indexAt(line.time, range[0]) - 1, 0);
    const end = Math.min(indexAt(line.time, range[1]) + 1, line.time.length);
    const step = Math.ceil((end - first) / BUCKETS), rows = [];
    for (let start = first; start < end; start += step) {
      const stop = Math.min(start + step, end), kept = new Set();
      for (const values of timed ? [line.y] : [line.x, line.y]) {
        let low = -1, high = -1, gap = -1;
        for (let i = start; i < stop; i++) {
          if (Number.isNaN(values[i])) gap = i;
          else {
            if (low < 0 || values[i] < values[low]) low = i;
            if (high < 0 || values[i] > values[high]) high = i;
          }
        }
        kept.add(low).add(high).add(gap).delete(-1);
      }
      rows.push(...[...kept].sort((a, b) => a - b));
    }
    const [x, y, customdata] = [line.x, line.y, line.time].map((all) => rows.map((i) => all[i]));
    return { x, y, customdata };
  }

  function trace(line, timed) {
    const dash = ["dash", "dot"].includes(line.style) ? line.style : "solid";
    const area = line.style === "area";
    return {
      ...thinned(line, timed),
      mode: line.style === "marks" ? "markers+text" : "lines",
      text: line.labels.map(plain),
      textposition: "top center",
      cliponaxis: false,
      marker: { color: line.colour, size: 9, symbol: "triangle-up" },
      line: { color: line.colour, dash, width: area ? 0.5 : 1.3 },
      fill: area ? "toself" : "none",
      opacity: area ? 0.5 : 1,
      hoverinfo: timed || !line.time ? "skip" : "none",
    };
  }

  function bars(spans) {
    const least = (range[1] - range[0]) / 300;
    const words = spans.map((span) => SIGNS[span.tone] + plain(span.text));
    const starts = spans.map((span) => Math.max(span.from_s, range[0]));
    const shown = (span) => span.to_s >= range[0] && span.from_s <= range[1];
    const length = (span, i) => Math.max(Math.min(span.to_s, range[1]) - starts[i], least);
    return {
      type: "bar",
      orientation: "h",
      y: spans.map((span) => plain(span.row)),
      base: starts,
      x: spans.map((span, i) => shown(span) ? length(span, i) : 0),
      text: words,
      hovertext: words,
      hoverinfo: "text",
      textposition: "inside",
      insidetextanchor: "start",
      textangle: 0,
      marker: { color: spans.map((span) => TONES[span.tone]), line: { color: "#555", width: 0.5 } },
    };
  }

  /** On up to two lines, to fit the margin that all plots share. */
  function rowLabel(row) {
    const lines = row.replaceAll("_", " ").match(/\S.{0,11}(?= |$)|\S{12}/g) ?? [];
    return lines.slice(0, 2).map(plain).join("<br>") + (lines.length > 2 ? "…" : "");
  }

  function layout({ plot, spans, height }) {
    const upright = { type: "line", yref: "paper", y0: 0, y1: 1, layer: "below" };
    const line = { color: "#999", width: 1, dash: "dot" };
    const axis = { gridcolor: "#e8e8e8", zeroline: false, exponentformat: "none" };
    const yaxis = { ...axis, title: { text: plain(plot.y_label) }, fixedrange: plot.timed };
    if (plot.y_range && range[0] <= 0) yaxis.range = [...plot.y_range];
    else yaxis.autorange = plot.down || plot.spans.length ? "reversed" : true;
    if (plot.spans.length) {
      const tickvals = [...new Set(spans.map((span) => span.row))];
      const names = { tickvals: tickvals.map(plain), ticktext: tickvals.map(rowLabel) };
      Object.assign(yaxis, { type: "category", tickfont: { size: 11 } }, names);
    }
    if (plot.equal) yaxis.scaleanchor = "x";
    const across = plot.timed
      ? { range: [...range], ticksuffix: " s" }
      : { title: { text: plain(plot.x_label) } };
    return {
      height,
      margin: { l: 90, r: 15, t: 6, b: plot.timed ? 24 : 44 },
      showlegend: false,
      barmode: "overlay",
      uniformtext: { mode: "hide", minsize: 11 },
      hovermode: "closest",
      xaxis: { ...axis, ...across },
      yaxis,
      shapes: plot.timed ? run.changes_s.map((x) => ({ ...upright, x0: x, x1: x, line })) : [],
    };
  }

  async function draw(view) {
    if (!view.visible || view.drawn) return;
    view.drawn = true;
    const { plot, graph } = view, fresh = !graph.data;
    const traces = view.lines.map((line) => trace(line, plot.timed));
    const config = { displayModeBar: false, responsive: true, showTips: false };
    config.doubleClick = plot.timed ? false : "autosize";
    await Plotly.react(graph, view.spans.length ? [bars(view.spans)] : traces, layout(view), config);
    if (fresh) listen(view);
    mark(view);
  }

  function listen(view) {
    const { plot, graph } = view;
    graph.on("plotly_relayout", (change) => {
      if (plot.timed && "xaxis.range[0]" in change) zoom([...graph.layout.xaxis.range]);
      else mark(view);
    });
    if (!plot.timed) {
      graph.on("plotly_hover", ({ points }) => point(points[0].customdata));
      return;
    }
    graph.on("plotly_doubleclick", () => zoom(whole()));
    graph.addEventListener("pointermove", (event) => {
      const axis = graph._fullLayout.xaxis;
      const at = axis.p2l(event.clientX - graph.getBoundingClientRect().left - axis._offset);
      if (at >= range[0] && at <= range[1]) point(at);
    });
  }

  /** Puts the cursor on one plot, and its values in the legend. */
  function mark({ plot, graph, lines, cursor, visible }) {
    if (!visible || !graph._fullLayout || cursorS === undefined) return;
    const { xaxis, yaxis } = graph._fullLayout;
    const inside = (axis, value) => axis.l2p(value) >= 0 && axis.l2p(value) <= axis._length;
    const pixels = (axis, value) => `${axis._offset + axis.l2p(value)}px`;
    cursor.hidden = !plot.timed || !inside(xaxis, cursorS);
    cursor.style.cssText = `left: ${pixels(xaxis, cursorS)}; top: 6px; height: ${yaxis._length}px`;
    for (const line of lines.filter((line) => line.time)) {
      const row = indexAt(line.time, cursorS), x = line.x[row], y = line.y[row];
      if (plot.timed) {
        line.value.textContent = Number.isFinite(y) ? ` ${y.toFixed(3)}` : " –";
        continue;
      }
      line.dot.hidden = !inside(xaxis, x) || !inside(yaxis, y);
      const place = { left: pixels(xaxis, x), top: pixels(yaxis, y) };
      Object.assign(line.dot.style, place, { background: line.colour });
    }
  }

  function point(at) {
    cursorS = at;
    byId("time").textContent = `at ${at.toFixed(2)} s`;
    views.forEach(mark);
  }

  function zoom(wanted) {
    range = wanted;
    for (const view of views) view.drawn = false;
    views.forEach(draw);
  }

  function build(plot, parent) {
    const twin = other?.plots.find(({ key }) => key === plot.key) ?? { lines: [], spans: [] };
    const lines = [
      ...plot.lines.map((line) => ({ ...line })),
      ...twin.lines.map((line) => ({ ...line, name: line.name && `B: ${line.name}` })),
    ];
    const spans = [...plot.spans, ...twin.spans.map((span) => ({ ...span, row: `B: ${span.row}` }))];
    const rows = new Set(spans.map((span) => span.row)).size;
    const height = rows ? 34 + 30 * rows : plot.timed ? 160 : 330;
    const legend = add(parent, "div", "legend"), frame = add(parent, "div", "plot");
    const graph = add(frame, "div", "graph"), cursor = add(frame, "div", "cursor");
    graph.style.height = `${height}px`;
    cursor.hidden = true;
    for (const line of lines) {
      const entry = line.name ? add(legend, "span") : document.createElement("span");
      const stroke = { dash: "dashed", dot: "dotted", marks: "dotted" }[line.style] ?? "solid";
      add(entry, "i").style.borderTop = `3px ${stroke} ${line.colour}`;
      entry.append(line.name);
      line.value = add(entry, "b");
      line.dot = Object.assign(add(frame, "div", "dot"), { hidden: true });
    }
    watcher.observe(graph);
    return { plot, lines, spans, height, graph, cursor };
  }

  function show() {
    watcher.disconnect();
    for (const { graph } of views) Plotly.purge(graph);
    for (const id of ["maps", "plots"]) byId(id).replaceChildren();
    byId("laid").textContent = other ? `B is ${other.name}` : "";
    range = whole();
    views = run.plots.map((plot, i) => {
      const parent = byId(plot.heading === run.plots[0].heading ? "maps" : "plots");
      if (plot.heading !== run.plots[i - 1]?.heading) add(parent, "h2", "", plot.heading);
      return build(plot, parent);
    });
  }

  // Only what is on the screen is drawn, so a long report opens and zooms at once.
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const view = views.find(({ graph }) => graph === target);
      if (!view) continue;
      view.visible = isIntersecting;
      draw(view).then(() => mark(view));
    }
  }, { rootMargin: "300px" });
  const whole = () => [0, Math.max(run.end_s, other?.end_s ?? 0, 0.1)];
  const run = read(byId("run"), COLOURS);
  let other = byId("against") && read(byId("against"), OTHER_COLOURS);
  let views = [], range, cursorS;

  byId("whole").onclick = () => zoom(whole());
  byId("other").onchange = async ({ target }) => {
    try {
      const page = new DOMParser().parseFromString(await target.files[0].text(), "text/html");
      other = read(page.getElementById("run"), OTHER_COLOURS);
      show();
    } catch {
      byId("laid").textContent = "That file has no plots. Make it again with `moonpool report`.";
    }
  };
  addEventListener("beforeprint", () => {
    for (const view of views) draw(Object.assign(view, { visible: true }));
  });
  show();
})();
