// Fetching a design's panel and responses directly. A round through Dash would take twice as long.
(() => {
  let latest = null; // the last request: { key, answer }
  let prefix;

  // Resolves to { shown, trees }, or to null if Dash must be asked instead.
  pareto.foresee = (ref, view) => {
    prefix ??= JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
    const key = JSON.stringify({ run: ref.run, design: ref.design, view });
    if (latest?.key !== key) {
      const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: key };
      const answer = fetch(`${prefix}_design`, request).then((reply) => (reply.ok ? reply.json() : null));
      latest = { key, answer: answer.catch(() => null) };
    }
    return latest.answer;
  };

  pareto.forget = () => (latest = null);
})();
