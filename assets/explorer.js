// Choosing on the front: marks on the scatter, clicks, arrow keys, filters and pins.
(() => {
  const SLOTS = ["A", "B", "C", "D"];
  const PATIENCE_MS = 10000;
  const REST_MS = 250;
  const HOVER_MS = 40;
  const skip = () => dash_clientside.no_update;

  // What is drawn and shown, and the design asked for while the server has yet to answer.
  const now = { points: null, kept: [], shown: null, awaited: null, held: null, telling: null, waiting: true };
  let patience;
  let resting;
  let hovering;
  let turns = 0;
  let choices = 0;
  const settled = () => Boolean(now.points && !now.points.active && now.shown?.run === now.points.run);

  const ranges = (filters, points) => (filters && filters.run === points?.run ? filters.ranges : {});

  function passing(points, filters) {
    const limits = Object.entries(ranges(filters, points)).filter(([key]) => key in points.columns);
    return points.ids.map((_, i) =>
      limits.every(([key, [least, most]]) => {
        const value = points.columns[key].values[i];
        return value !== null && value >= (least ?? -Infinity) && value <= (most ?? Infinity);
      }),
    );
  }
  Object.assign(pareto, { ranges, passing });

  function choose(design) {
    const selection = { run: now.points.run, design };
    now.awaited = pareto.same(selection, now.shown) ? null : selection;
    clearTimeout(patience);
    patience = setTimeout(() => Object.assign(now, { awaited: null, held: null }), PATIENCE_MS);
    return { ...selection, at: Date.now() };
  }

  // Export, Pin or Refine, pressed just after a point, is meant for that point: it waits until that is shown.
  const holdPress = (event) => {
    const button = now.awaited && event.target.closest("#export-json, #export-html, #pin, #refine");
    if (!button) return;
    event.stopPropagation();
    now.held = button;
  };
  document.addEventListener("click", holdPress, true);

  // Two frames: work queued after the first would hold up its painting.
  function afterFrame(act) {
    if (document.hidden) act();
    else requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(act)));
  }

  // The design is fetched and drawn, and Dash is told afterwards. The server is then asked in the
  // usual way, and corrects it if it was stale.
  pareto.select = async (design) => {
    if (!now.points) return;
    clearTimeout(hovering);
    now.telling?.();
    const [selection, turn] = [choose(design), ++choices];
    const ahead = settled() && (await pareto.foresee(selection, now.shown.view));
    if (turn !== choices || selection.run !== now.points?.run) return;
    if (!ahead) return void pareto.store("selection", selection);
    const trees = Object.entries(ahead.trees);
    const tell = () => {
      if (now.telling !== tell) return;
      now.telling = null;
      for (const [id, tree] of trees) {
        dash_clientside.set_props(id, { tree });
        pareto.showEarly[id](null);
      }
      pareto.store("shown", ahead.shown);
      pareto.store("selection", selection);
    };
    now.telling = tell;
    pareto.forget();
    for (const [id, tree] of trees) pareto.showEarly[id](tree);
    afterFrame(tell);
  };

  // Marks take neither hover nor clicks, so the designs beneath them stay within reach. They get
  // their size by being "selected", which does not move the axes' ends as a large marker would.
  function marks(name, x, y, { size, ...marker }) {
    const enlarged = { selectedpoints: x.map((_, i) => i), selected: { marker: { size } }, unselected: { marker: { opacity: 1 } } };
    return { type: "scatter", mode: "markers", name, x, y, marker: { ...marker, size: 7 }, hoverinfo: "skip", ...enlarged };
  }

  function showPins(shown, pins) {
    pareto.put(document.getElementById("pin"), "aria-pressed", Boolean(pins?.some((pin) => pareto.same(pin, shown))));
    pareto.put(document.querySelector("#design-view label[for$=pinned]"), "data-count", pins?.length || "");
  }

  // Each switch is set from the axis as it is drawn, so the two cannot disagree.
  function showLogs({ figure }) {
    for (const axis of "xy") {
      const button = document.getElementById(`axis-${axis}-log`);
      pareto.put(button, "aria-pressed", figure.layout[`${axis}axis`].type === "log");
      button.disabled = !figure.layout.meta?.[axis];
    }
  }

  function markFront(points, shown, filters, pins, author) {
    showPins(shown, pins);
    if (!points) return skip();
    showLogs(points);
    const unchanged = now.waiting && points.waiting;
    now.waiting = points.waiting;
    if (!points.ids) {
      now.points = null;
      return unchanged ? skip() : points.figure;
    }
    if (points !== now.points) pareto.forget();
    const { x, y, run, ids, columns, colours } = points;
    const kept = passing(points, filters);
    const here = shown?.run === run ? shown : null;
    Object.assign(now, { points, kept });

    const [designs, ...others] = points.figure.data;
    const opacity = kept.every(Boolean) ? 0.9 : kept.map((on) => (on ? 0.9 : 0.12));
    const data = [{ ...designs, marker: { ...designs.marker, opacity } }, ...others];
    if (here?.better.length) {
      const better = new Set(here.better);
      const of = (key) => columns[key].values.filter((_, i) => better.has(ids[i]));
      data.push(marks("Better in every objective", of(x), of(y), { symbol: "circle-open", size: 14, color: colours.selected }));
    }
    for (const pin of (pins || []).filter((each) => each.run === run)) {
      const marker = { symbol: "square", size: 17, color: colours.pins[pin.slot], line: { width: 2, color: "#fff" } };
      const lettered = { mode: "markers+text", text: [SLOTS[pin.slot]], textposition: "middle center", showlegend: false };
      data.push({ ...marks(`Pin ${SLOTS[pin.slot]}`, [pin.metrics[x]], [pin.metrics[y]], marker), ...lettered });
    }
    const reached = (metrics) => [[metrics[x] ?? null], [metrics[y] ?? null]];
    if (points.original) {
      data.push(marks("Before refining", ...reached(points.original), { symbol: "diamond", size: 13, color: colours.other }));
    }
    if (author?.metrics && author.run === run && !pareto.same(author, here)) {
      data.push(marks("File's weights", ...reached(author.metrics), { symbol: "star", size: 19, color: colours.author }));
    }
    if (here) {
      const own = here.design === "own";
      const ring = pins?.some((pin) => pareto.same(pin, here)) ? 27 : 19; // clear of the pin's letter
      const marker = { symbol: own ? "star" : "circle-open", size: own ? 16 : ring, color: colours.selected, line: { width: own ? 0 : 3 } };
      const at = [here.metrics[x] ?? null, here.metrics[y] ?? null];
      const name = here.name + (at.includes(null) ? ": off these axes" : "");
      data.push(marks(name, [at[0]], [at[1]], marker));
    }
    const { xaxis, yaxis } = points.figure.layout;
    const layout = {
      ...points.figure.layout,
      // Plotly writes ranges into the layout that it is given, so each drawing gets its own.
      xaxis: { ...xaxis, uirevision: `${run} ${x} ${xaxis.type}` },
      yaxis: { ...yaxis, uirevision: `${run} ${y} ${yaxis.type}` },
      uirevision: run,
      selectionrevision: JSON.stringify(filters),
    };
    return { data, layout };
  }

  document.addEventListener("keydown", (event) => {
    const onPlot = event.target.closest(".walkable");
    const steps = { ArrowLeft: -1, ArrowRight: 1, ...(onPlot && { ArrowUp: -1, ArrowDown: 1, Home: -Infinity, End: Infinity }) };
    const busy = event.target.closest("input, select, textarea, .sheet, [role=grid], [role=treegrid], [role=dialog], .dash-dropdown");
    const modified = event.altKey || event.ctrlKey || event.metaKey;
    if (!steps[event.key] || busy || modified || !now.points || document.documentElement.dataset.view === "compare") return;
    const { ids, columns, x } = now.points;
    const cursor = (now.awaited ?? now.shown)?.design;
    const across = (i) => columns[x].values[i] ?? Number.MAX_VALUE;
    const order = ids.map((_, i) => i).filter((i) => now.kept[i] || ids[i] === cursor);
    order.sort((a, b) => across(a) - across(b));
    const at = order.findIndex((i) => ids[i] === cursor);
    const next = ids[order[Math.max(0, Math.min(order.length - 1, at + steps[event.key]))]];
    event.preventDefault();
    if (next !== undefined && next !== cursor) pareto.select(next);
  });

  // Clicks and hovers come straight from Plotly, in place of Dash's listeners: a round through Dash
  // would take longer than the answer.
  const under = (event) => event.points.find((point) => Number.isInteger(point.customdata))?.customdata;
  const listeners = {
    plotly_click: (event) => under(event) !== undefined && pareto.select(under(event)),
    plotly_unhover: () => clearTimeout(hovering),
    plotly_hover(event) {
      const ref = { run: now.points?.run, design: under(event) };
      const known = [now.shown, now.awaited].some((each) => pareto.same(each, ref));
      clearTimeout(hovering);
      if (!settled() || ref.design === undefined || known) return;
      hovering = setTimeout(pareto.foresee, HOVER_MS, ref, now.shown.view);
    },
  };

  function listen(event) {
    const frame = event.target.closest(".walkable");
    if (event.type === "pointerdown") frame?.focus({ preventScroll: true }); // Plotly keeps a click from moving the focus
    const plot = frame?.querySelector(".js-plotly-plot");
    for (const [name, listener] of plot?.on ? Object.entries(listeners) : []) {
      plot.removeAllListeners(name);
      plot.on(name, listener);
    }
  }
  for (const type of ["pointerover", "pointerdown"]) document.addEventListener(type, listen, true);

  pareto.callbacks({
    markFront,

    // Margins take time, so they are asked for only once the selection rests.
    afterPaint(shown) {
      clearTimeout(resting);
      now.shown = shown;
      if (!shown?.asked || shown.design === "own" || pareto.same(shown, now.awaited)) now.awaited = null;
      const follow = () => {
        if (!now.awaited && now.held) {
          if (shown?.asked) now.held.click();
          now.held = null;
        }
        pareto.store("painted", shown);
        if (shown) resting = setTimeout(() => pareto.store("selection-rested", { ...pareto.reference(shown), at: Date.now() }), REST_MS);
      };
      const turn = ++turns;
      afterFrame(() => turn === turns && follow());
    },

    changePins(_, unpin, shown, pins) {
      const held = pins || [];
      if (pareto.triggered("unpin")) return held.filter((pin) => pin.slot !== unpin.value);
      if (!shown) return skip();
      if (held.some((pin) => pareto.same(pin, shown))) return held.filter((pin) => !pareto.same(pin, shown));
      const slot = SLOTS.findIndex((_, i) => !held.some((pin) => pin.slot === i));
      if (slot < 0) {
        pareto.notify("Four designs are pinned already. Remove one under Pinned first.");
        return skip();
      }
      return [...held, pareto.storable({ ...pareto.reference(shown), name: shown.name, metrics: shown.metrics, slot })].sort((a, b) => a.slot - b.slot);
    },

    // Typed limits belong to one run: another run starts without them.
    keepLimits(low, high, run, kept) {
      const own = [low || "", high || ""];
      if (!run || JSON.stringify(kept?.[run] || ["", ""]) === JSON.stringify(own)) return skip();
      const others = Object.entries(kept ?? {}).filter(([id]) => id !== run);
      return Object.fromEntries([...others.slice(-200), [run, own]]);
    },

    switchLog(_x, _y, points, logs) {
      const axis = pareto.triggered("axis-x-log") ? "x" : "y";
      return { ...logs, [points[axis]]: points.figure.layout[`${axis}axis`].type !== "log" };
    },

    pick({ value }) {
      choices++;
      if (typeof value === "object") pareto.store("selection", { ...value, at: Date.now() });
      else pareto.select(value);
    },
  });
})();
