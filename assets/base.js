// What the other scripts share, and the small widgets that Python cannot supply.
// Dash loads these files in alphabetical order, so this one comes first.

window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.pareto = {};

window.pareto = {
  callbacks: (functions) => Object.assign(window.dash_clientside.pareto, functions),
  store: (id, data) => dash_clientside.set_props(id, { data }),
  triggered: (id) => dash_clientside.callback_context.triggered.some((t) => t.prop_id.startsWith(`${id}.`)),
  element: (type, props) => ({ namespace: "dash_html_components", type, props }),

  // Writing an attribute restyles everything beneath it, even if its value is the same.
  put(node, name, value) {
    if (node && node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  },

  // dcc.Store never stops saving a value that JSON would alter, such as undefined or -0.
  storable: (value) => JSON.parse(JSON.stringify(value)),

  // Whether two references name the same design.
  same: (a, b) => Boolean(a && b) && ["run", "design", "q", "r", "w"].every((key) => a[key] === b[key]),
  reference: ({ run, design, q, r, w }) => ({ run, design, q, r, w }),

  number(value) {
    if (value === null || value === undefined) return "–";
    const size = Math.abs(value);
    if (size >= 1e4 && size < 1e6) return value.toFixed(0);
    const rounded = Number(value.toPrecision(4));
    return size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded);
  },

  notify: (children) => dash_clientside.set_props("toast", { children, is_open: true }),

  // A moment in the reader's own time zone.
  Moment({ iso }) {
    const text = new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
    return React.createElement("time", { dateTime: iso, className: "facts" }, text);
  },

  // A ref for an element that the keyboard can reach whenever it has something to scroll.
  useScroller() {
    const frame = React.useRef();
    React.useEffect(() => {
      const node = frame.current;
      const observer = new ResizeObserver(() => {
        const hidden = Math.max(node.scrollHeight - node.clientHeight, node.scrollWidth - node.clientWidth);
        if (hidden > 1) pareto.put(node, "tabindex", 0);
        else node.removeAttribute("tabindex");
      });
      for (const each of [node, node.firstElementChild]) if (each) observer.observe(each);
      return () => observer.disconnect();
    }, []);
    return frame;
  },

  // The counterpart of components.common.widgets.Table.
  Table({ label, columns, rows }) {
    const h = React.createElement;
    const cell = (tag, scope, content, key) => {
      const { text, className, colour, share } = typeof content === "object" ? content : { text: content };
      return h(tag, { key, scope, className, style: { "--mark": colour, "--share": share } }, text);
    };
    const head = h("tr", null, columns.map((content, i) => cell("th", "col", content, i)));
    const body = rows.map((row, key) =>
      h("tr", { key }, row.map((content, i) => (i ? cell("td", null, content, i) : cell("th", "row", content, i)))),
    );
    const table = h("table", { "aria-label": label }, columns.length ? h("thead", null, head) : null, h("tbody", null, body));
    return h("div", { className: "sheet", ref: pareto.useScroller() }, table);
  },

  // A table whose columns continue underneath where they do not fit, so that none is out of sight.
  Matrix({ label, columns, rows }) {
    const dense = rows.length * (columns.length - 1) > 24;
    const [LETTER, DIGIT, GAP] = dense ? [6, 6.9, 8] : [6.8, 8.4, 10]; // widths in pixels
    const frame = pareto.useScroller();
    const [room, setRoom] = React.useState(pareto.matrixRoom ?? 400);
    React.useEffect(() => {
      const observer = new ResizeObserver(([{ contentRect }]) => contentRect.width && setRoom((pareto.matrixRoom = contentRect.width)));
      observer.observe(frame.current.closest(".design-body") ?? frame.current);
      return () => observer.disconnect();
    }, []);
    const length = (content) => Math.min((content.text ?? content).length, 30);
    const widths = columns.map((name, j) => GAP + Math.max(LETTER * length(name), ...rows.map((row) => (j ? DIGIT : LETTER) * length(row[j]))));
    const blocks = [];
    let left = 0;
    for (let j = 1; j < columns.length; j++) {
      if (widths[j] > left) {
        blocks.push([0]);
        left = room - widths[0];
      }
      blocks.at(-1).push(j);
      left -= widths[j];
    }
    const className = `matrix ${dense ? "dense" : ""} ${blocks[1] ? "folded" : ""} ${blocks.length > 4 ? "long" : ""}`;
    const block = (kept, key) => {
      const cut = (row) => kept.map((j) => row[j]);
      return React.createElement(pareto.Table, { key, label, columns: cut(columns), rows: rows.map(cut) });
    };
    return React.createElement("div", { className, ref: frame }, blocks.map(block));
  },
};

// The counterpart of components.common.widgets.sends.
document.addEventListener("click", (event) => {
  const sender = event.target.closest("[data-send]");
  if (sender) pareto.store(sender.dataset.send, { value: JSON.parse(sender.dataset.value), at: Date.now() });
});

// Enter in a text box presses the button that follows it, where that is how a row is laid out.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input")) event.target.closest(".field")?.parentElement.querySelector(":scope > [data-send]")?.click();
});

// The counterpart of components.common.widgets.upload: dcc.Upload would drop a large file in silence.
for (const type of ["change", "drop"]) {
  const refuseLarge = (event) => {
    const most = Number(event.target.closest?.("[data-most-bytes]")?.dataset.mostBytes);
    const files = [...((event.dataTransfer ?? event.target).files ?? [])];
    if (!(files.reduce((sum, file) => sum + file.size, 0) > most)) return;
    event.preventDefault();
    event.stopPropagation();
    if (type === "change") event.target.value = "";
    pareto.notify(`${files[0].name} is too large: the limit is ${Math.round(most / 1e6)} MB in all.`);
  };
  document.addEventListener(type, refuseLarge, true);
}
