// What the other scripts share, and the two widgets that Python cannot supply.
// Dash loads these files in alphabetical order, so this one comes first.

window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.pareto = {};

window.pareto = {
  callbacks: (functions) => Object.assign(window.dash_clientside.pareto, functions),
  store: (id, data) => dash_clientside.set_props(id, { data }),
  triggered: (id) => dash_clientside.callback_context.triggered.some((t) => t.prop_id.startsWith(`${id}.`)),
  element: (type, props) => ({ namespace: "dash_html_components", type, props }),

  // Whether two references name the same design.
  same: (a, b) => Boolean(a && b) && ["run", "design", "q", "r"].every((key) => a[key] === b[key]),
  reference: ({ run, design, q, r }) => ({ run, design, q, r }),

  number(value) {
    if (value === null || value === undefined) return "–";
    const size = Math.abs(value);
    if (size >= 1e4 && size < 1e6) return value.toFixed(0);
    const rounded = Number(value.toPrecision(4));
    return size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded);
  },

  // The counterpart of components.widgets.Table.
  Table({ label, columns, rows }) {
    const h = React.createElement;
    const cell = (tag, scope, content, key) => {
      const { text, className, colour } = typeof content === "object" ? content : { text: content };
      return h(tag, { key, scope, className, style: colour && { "--mark": colour } }, text);
    };
    const head = h("tr", null, columns.map((content, i) => cell("th", "col", content, i)));
    const body = rows.map((row, key) =>
      h("tr", { key }, row.map((content, i) => (i ? cell("td", null, content, i) : cell("th", "row", content, i)))),
    );
    const table = h("table", { "aria-label": label }, columns.length ? h("thead", null, head) : null, h("tbody", null, body));
    return h("div", { className: "sheet" }, table);
  },
};

// The counterpart of components.widgets.sends.
document.addEventListener("click", (event) => {
  const sender = event.target.closest("[data-send]");
  if (sender) pareto.store(sender.dataset.send, { value: JSON.parse(sender.dataset.value), at: Date.now() });
});
