// Widgets that draw without Dash's bookkeeping, so that a click is answered quickly.
(() => {
  const h = (...parts) => React.createElement(...parts);
  let context;
  const later = () => (context ??= React.createContext({}));

  function built(node, live) {
    if (Array.isArray(node)) return h(React.Fragment, null, ...node.map((each) => built(each, live)));
    if (node?.live !== undefined) return live[node.live];
    if (!node?.namespace) return node;
    const { children, ...props } = node.props;
    if (node.namespace === "pareto") return h(pareto[node.type], props);
    return h(node.type.toLowerCase(), props, ...[children ?? []].flat().map((each) => built(each, live)));
  }

  // The counterpart of components.common.flattening.
  pareto.Markup = ({ tree, children }) => built(tree, [children].flat());

  // By id: draw a tree before Dash is told of it, and until Dash gives another. Null undoes that.
  pareto.showEarly = {};

  // The counterparts of components.common.widgets.Static and slot.
  pareto.Static = function Static({ id, className, tabIndex, tree: given, ...parts }) {
    const [early, setEarly] = React.useState(null);
    pareto.showEarly[id] = (tree) => setEarly(tree && { tree, over: given });
    const tree = early && early.over === given ? early.tree : given;
    const content = React.useMemo(() => built(tree), [tree]);
    return h("div", { id, className, tabIndex }, h(later().Provider, { value: parts }, content));
  };

  pareto.Slot = function Slot({ name, of, meanwhile }) {
    const part = React.useContext(later())[name];
    return built(pareto.same(part?.of, of) && part.of.view === of.view ? part.tree : meanwhile) ?? null;
  };

  const DASHES = { dash: "5 3", dot: "2 2", dashdot: "6 2 2 2" };
  const SYMBOLS = { "x-thin": "M4 0l8 8M12 0l-8 8", "cross-thin": "M8 0v8M4 4h8", upright: "M8 -2v12", band: "M0 1H16M0 3H16M0 5H16M0 7H16" };

  function entry({ name, color, dash, symbol }, key) {
    const sample = h("path", { d: SYMBOLS[symbol] ?? "M0 4H16", stroke: color, strokeWidth: 2, strokeDasharray: DASHES[dash] });
    return h("li", { key }, h("svg", { width: 16, height: 8, "aria-hidden": true }, sample), name);
  }

  pareto.Key = ({ entries }) => h("ul", { className: "key" }, entries.map(entry));

  // The counterpart of components.common.widgets.keyed. The front's graph loads Plotly.
  pareto.Plot = function Plot({ name, figure, entries, config }) {
    const frame = React.useRef();
    const size = React.useRef(null);
    const draw = React.useRef();
    draw.current = () => {
      if (!frame.current || !size.current) return;
      if (!window.Plotly) return void setTimeout(() => draw.current(), 50);
      Plotly.react(frame.current.firstChild, figure.data, { ...figure.layout, ...size.current }, config);
    };
    React.useLayoutEffect(() => draw.current(), [figure]);
    React.useLayoutEffect(() => {
      const node = frame.current;
      const observer = new ResizeObserver(([{ contentRect: { width, height } }]) => {
        if (!width || !height || (width === size.current?.width && height === size.current?.height)) return;
        size.current = { width, height };
        draw.current();
      });
      observer.observe(node);
      return () => {
        observer.disconnect();
        window.Plotly?.purge(node.firstChild);
      };
    }, []);
    const { xaxis, yaxis } = figure.layout;
    const label = `${yaxis?.title?.text} against ${xaxis?.title?.text}`;
    const plot = h("div", { className: "plot-frame", ref: frame, role: "img", "aria-label": label }, h("div", { className: "plot" }));
    return h("div", { className: "keyed-plot", id: name ?? undefined }, h(pareto.Key, { entries }), plot);
  };
})();
