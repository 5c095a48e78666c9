// The counterpart of components.analysis.slider. Its label follows the thumb at once; the server
// is told when the thumb rests.
(() => {
  const REST_MS = 120;

  pareto.Slider = function Slider({ run, store, label, values, texts, start }) {
    const h = React.createElement;
    const [moved, setMoved] = React.useState(null);
    const resting = React.useRef();
    const place = moved?.run === run ? moved.place : start;
    React.useEffect(() => () => clearTimeout(resting.current), []);
    const onChange = ({ target }) => {
      setMoved({ run, place: target.valueAsNumber });
      clearTimeout(resting.current);
      resting.current = setTimeout(pareto.store, REST_MS, store, { run, value: values[target.valueAsNumber] });
    };
    const thumb = h("input", { id: "slider", type: "range", min: 0, max: values.length - 1, value: place, onChange, "aria-label": label, "aria-valuetext": texts[place] });
    const end = (text) => h("span", { className: "hint" }, text);
    return h("div", { className: "slider" }, h("strong", null, `${label} = ${texts[place]}`), end(texts[0]), thumb, end(texts.at(-1)));
  };
})();
