// The filters, from a box on the scatter, a drag on an axis or typed bounds; and the table.
(() => {
  const { element, number, triggered } = pareto;
  const rounded = (value) => Number(value.toPrecision(4));
  const ordered = (pair) => pair.map(rounded).sort((a, b) => a - b);

  // Plotly widens an upright drag to the whole plot, so the axis is the one nearest its start.
  let pressed = 0;
  const notePress = (event) => {
    const box = event.target.closest("#parallel")?.querySelector(".nsewdrag")?.getBoundingClientRect();
    if (box) pressed = (event.clientX - box.x) / box.width;
  };
  document.addEventListener("pointerdown", notePress, true);

  function dragged(range, { meta: scales, xaxis }) {
    const [left, right] = xaxis.range;
    const scale = scales[Math.max(0, Math.min(scales.length - 1, Math.round(left + pressed * (right - left))))];
    const { least, most } = scale;
    const value = (height) => (scale.log ? least * (most / least) ** height : least + (most - least) * height);
    const [low, high] = [...range.y].sort((a, b) => a - b);
    // Past an axis's end the filter is open, so that better designs found later pass it.
    return { [scale.key]: [low <= 0 ? null : rounded(value(low)), high >= 1 ? null : rounded(value(high))] };
  }

  function chip(text, store, value) {
    const cross = element("I", { className: "bi bi-x-lg", "aria-hidden": "true" });
    const sends = { "data-send": store, "data-value": JSON.stringify(value) };
    return element("Button", { children: [text, cross], className: "chip", "aria-label": `Remove ${text}`, ...sends });
  }

  function worded(title, [least, most]) {
    if (least === null) return `${title} ≤ ${most}`;
    return most === null ? `${title} ≥ ${least}` : `${title} ${least} to ${most}`;
  }

  const chosenRow = (event) => event.target.closest?.("#table .ag-row")?.getAttribute("row-id");
  document.addEventListener("click", (event) => chosenRow(event) && pareto.select(Number(chosenRow(event))));
  document.addEventListener("keyup", (event) => {
    const moves = ["ArrowUp", "ArrowDown", "PageUp", "PageDown", "Enter", " "].includes(event.key);
    if (moves && chosenRow(event)) pareto.select(Number(chosenRow(event)));
  });
  window.dashAgGridFunctions = { ...window.dashAgGridFunctions, metricText: number };

  let tabled = {};

  pareto.callbacks({
    changeFilters(box, drag, drop, _apply, _from, _to, key, least, most, parallel, points, filters) {
      const { no_update } = dash_clientside;
      if (!points?.ids) return [no_update, null];
      const ranges = { ...pareto.ranges(filters, points) };
      if (triggered("front") || triggered("parallel")) {
        const range = (triggered("front") ? box : drag)?.range;
        if (!range) return [no_update, no_update];
        const boxed = () => ({ [points.x]: ordered(range.x), [points.y]: ordered(range.y) });
        Object.assign(ranges, triggered("front") ? boxed() : dragged(range, parallel.layout));
      } else if (triggered("filter-drop")) {
        delete ranges[drop.value];
      } else {
        const ends = [least, most].map((text) => (text?.trim() ? Number(text.replace("−", "-")) : null));
        if (!ends.every((end) => end === null || Number.isFinite(end))) return [no_update, "Give plain numbers, like 0.5."];
        if (!ends.includes(null) && ends[0] > ends[1]) return [no_update, "Put the smaller number first."];
        ranges[key] = ends;
      }
      const set = Object.entries(ranges).filter(([, ends]) => ends.some((end) => end !== null));
      return [pareto.storable({ run: points.run, ranges: Object.fromEntries(set), at: Date.now() }), null];
    },

    showFilters(filters, points, busy) {
      if (!points?.ids) return [null, true];
      const set = Object.entries(pareto.ranges(filters, points)).filter(([key]) => key in points.columns);
      const chips = set.map(([key, ends]) => chip(worded(points.columns[key].title, ends), "filter-drop", key));
      if (points.overlay) chips.push(chip(`Overlay: ${points.overlay}`, "overlay-drop", true));
      if (set.length) {
        const kept = pareto.passing(points, filters).filter(Boolean).length;
        chips.push(element("Span", { children: `${kept} of ${points.ids.length} pass`, className: "hint", id: "passing" }));
      }
      return [chips.length ? chips : null, !set.length || busy];
    },

    mountTable: (tab, mounted, grid) => (tab === "table" && !mounted ? grid : dash_clientside.no_update),

    fillTable(tab, grids, points, filters, shown) {
      const { no_update } = dash_clientside;
      if (tab !== "table" || !grids.length) throw dash_clientside.PreventUpdate;
      if (!points?.ids) {
        tabled = {};
        return [[[]], [[]], [[]]];
      }
      const columns = Object.entries(points.columns);
      const heads = JSON.stringify(columns.map(([key, { title }]) => [key, title]));
      const definitions = [
        { field: "id", headerName: "Design", pinned: "left", flex: 0, width: 84 },
        ...columns.map(([field, { title }]) => ({
          field,
          headerName: title,
          type: "rightAligned",
          cellDataType: "number",
          minWidth: 100,
          valueFormatter: { function: "metricText(params.value)" },
        })),
      ];
      const kept = pareto.passing(points, filters);
      const row = (id, i) => ({ id, ...Object.fromEntries(columns.map(([key, { values }]) => [key, values[i]])) });
      const fresh = tabled.points !== points || tabled.filters !== filters;
      const result = [
        [heads === tabled.heads ? no_update : definitions],
        [fresh ? points.ids.map(row).filter((_, i) => kept[i]) : no_update],
        [{ ids: shown?.run === points.run ? [String(shown.design)] : [] }],
      ];
      if (!pareto.same(tabled.shown, shown) || triggered("front-view")) {
        const reveal = (api) => {
          const node = api.getRowNode(String(shown?.design));
          if (node) api.ensureNodeVisible(node);
        };
        setTimeout(() => dash_ag_grid.getApiAsync(grids[0]).then(reveal, () => {}), 150); // once the rows are in
      }
      tabled = { points, filters, heads, shown };
      return result;
    },
  });
})();
