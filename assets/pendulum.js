// The cart and pendulum, played in real time. `t` is evenly spaced; a positive angle leans right.
pareto.Pendulum = function Pendulum({ t, position, angle, length }) {
  const h = React.createElement;
  const [frame, setFrame] = React.useState(0);
  const [playing, setPlaying] = React.useState(false);
  const last = t.length - 1;

  React.useEffect(() => {
    setFrame(0);
    setPlaying(false);
  }, [t]);

  React.useEffect(() => {
    if (!playing) return undefined;
    const duration = Math.min(Math.max(t[last], 2), 20) * 1000; // too short or long to watch: rescaled
    const began = performance.now() - (frame / last) * duration;
    let request = requestAnimationFrame(function step(now) {
      const next = Math.max(0, Math.min(last, Math.round(((now - began) / duration) * last)));
      setFrame(next);
      if (next < last) request = requestAnimationFrame(step);
      else setPlaying(false);
    });
    return () => cancelAnimationFrame(request);
  }, [playing]);

  // The view keeps the pendulum's size, and slides along the track when the cart nears its edge.
  const [WIDTH, ROD, FLOOR, ROOM] = [360, 84, 112, 90];
  const i = Math.min(frame, last);
  const scale = ROD / length;
  const along = position[i] * scale;
  const camera = along - ROOM * Math.tanh(along / ROOM);
  const x = WIDTH / 2 + along - camera;
  const [bobX, bobY] = [x + ROD * Math.sin(angle[i]), FLOOR - 10 - ROD * Math.cos(angle[i])];
  const spacing = 10 ** Math.round(Math.log10(length * 2));
  const step = spacing * scale > WIDTH / 3 ? spacing / 2 : spacing;
  const first = Math.ceil((camera - WIDTH / 2) / scale / step);
  const ticks = Array.from({ length: Math.ceil(WIDTH / scale / step) }, (_, k) => (first + k) * step);
  const picture = h(
    "svg",
    { viewBox: `0 0 ${WIDTH} 148`, role: "img", "aria-label": "The cart and its pendulum" },
    h("path", { className: "track", d: `M0 ${FLOOR + 13}H${WIDTH}` }),
    ticks.map((metres) =>
      h(
        "g",
        { key: metres, transform: `translate(${WIDTH / 2 + metres * scale - camera} ${FLOOR + 13})` },
        h("path", { className: "track", d: "M0 0v5" }),
        h("text", { y: 17 }, `${pareto.number(metres)} m`),
      ),
    ),
    h("rect", { className: "cart", x: x - 24, y: FLOOR - 10, width: 48, height: 17, rx: 3 }),
    [-14, 14].map((dx) => h("circle", { key: dx, className: "wheel", cx: x + dx, cy: FLOOR + 8, r: 5 })),
    h("path", { className: "rod", d: `M${x} ${FLOOR - 10}L${bobX} ${bobY}` }),
    h("circle", { className: "bob", cx: bobX, cy: bobY, r: 8 }),
  );
  const toggle = () => {
    if (!playing && i === last) setFrame(0);
    setPlaying(!playing);
  };
  const seek = (event) => {
    setPlaying(false);
    setFrame(Number(event.target.value));
  };
  const controls = h(
    "div",
    { className: "inline" },
    h("button", { type: "button", className: "btn btn-sm btn-plain", onClick: toggle }, playing ? "Pause" : "Play"),
    h("input", { type: "range", min: 0, max: last, value: i, onChange: seek, "aria-label": "Time" }),
    h("span", { className: "clock" }, `${t[i].toFixed(2)} s`),
  );
  return h("div", { className: "pendulum" }, picture, controls);
};
