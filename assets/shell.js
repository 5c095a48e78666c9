// The theme, the address bar and the pace of live updates.
(() => {
  const root = document.documentElement;
  const POLL_MS = 200;
  const FIRST_POLL_MS = 30; // until there is something to draw
  const RETRY_MS = 1000;
  const SILENCE_MS = 8000;

  const dark = matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.bsTheme = localStorage.getItem("colour-theme") || (dark ? "dark" : "light");

  function address() {
    const query = new URLSearchParams(location.search);
    const [run, design] = [query.get("run"), query.get("design")];
    let selection = null;
    if (run && design === "own") selection = { run, design, q: query.get("q") || "", r: query.get("r") || "", w: query.get("w") ?? undefined };
    else if (run && /^-?\d{1,15}$/.test(design)) selection = { run, design: Number(design) };
    const view = query.get("view") === "compare" ? "compare" : "explore";
    return { "run-id": run, selection, overlay: query.get("overlay"), view };
  }

  addEventListener("popstate", () => {
    if (!pareto.leftDialog()) for (const [id, data] of Object.entries(address())) pareto.store(id, data);
  });

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-view]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    pareto.store("view", link.dataset.view);
  });

  // Dash has no properties that name the History drawer, or the file input inside an upload.
  function nameDialogs() {
    pareto.put(document.getElementById("history"), "aria-label", "History");
    for (const input of document.querySelectorAll("[role=dialog] input[type=file]")) pareto.put(input, "aria-label", "Files to open");
  }
  const dialogs = new MutationObserver(nameDialogs); // an upload's code loads after its dialog opens
  document.addEventListener("focusin", ({ target }) => {
    const dialog = target.closest?.("[role=dialog]");
    if (!dialog) return;
    nameDialogs();
    dialogs.observe(dialog, { childList: true, subtree: true });
  });

  let timer;
  let live = false;

  // Dash tells only the console when the server cannot be reached, and the page would seem frozen.
  const send = window.fetch;
  window.fetch = async (...request) => {
    try {
      const answer = await send(...request);
      delete root.dataset.silent;
      return answer;
    } catch (error) {
      if (error.name === "AbortError") throw error;
      root.dataset.silent = "";
      clearTimeout(timer);
      if (live) timer = setTimeout(poll, RETRY_MS, 0);
      throw error;
    }
  };

  // The next poll waits for the last one's drawing, so a slow machine still paints every update.
  function poll(since) {
    if (document.querySelector("._dash-loading-callback") && Date.now() - since < SILENCE_MS) {
      timer = setTimeout(poll, 20, since);
      return;
    }
    pareto.store("poll", Date.now());
    timer = setTimeout(() => {
      root.dataset.silent = "";
      poll(0);
    }, SILENCE_MS);
  }

  function putInAddress(run, shown, version, overlay, view) {
    const before = address();
    const query = new URLSearchParams(location.search);
    const put = (key, value) => (value === null || value === undefined ? query.delete(key) : query.set(key, value));
    const current = shown && shown.run === run;
    if (current || run !== before["run-id"]) {
      // While a search runs the recommended design keeps changing, so only a chosen one is linked.
      const linked = current && (shown.asked || !version?.active) && `${shown.q}${shown.r}${shown.w}`.length < 4000;
      put("run", run);
      for (const key of ["design", "q", "r", "w"]) put(key, linked ? shown[key] : null);
    }
    put("overlay", overlay);
    put("view", view === "compare" ? view : null);
    const moved = run !== before["run-id"] || view !== before.view;
    const url = query.size ? `?${query}` : location.pathname;
    history[moved ? "pushState" : "replaceState"](null, "", url);
  }

  pareto.callbacks({
    readAddress: () => Object.values(address()),

    writeAddress(run, shown, version, overlay, view) {
      pareto.behindDialogs(() => putInAddress(run, shown, version, overlay, view));
      const fresh = Boolean(version) && root.dataset.run !== version.run;
      pareto.put(root, "data-run", version?.run ?? "");
      pareto.put(root, "data-view", view);
      pareto.put(root, "data-stage", !version ? "empty" : shown?.run === version.run ? "design" : "run");
      for (const link of document.querySelectorAll("a[data-view]")) {
        pareto.put(link, "aria-current", link.dataset.view === view ? "page" : "false");
      }
      if (fresh) document.getElementById("run-bar")?.scrollIntoView({ block: "start" });
    },

    switchTheme(clicks) {
      if (clicks) {
        root.dataset.bsTheme = root.dataset.bsTheme === "dark" ? "light" : "dark";
        localStorage.setItem("colour-theme", root.dataset.bsTheme);
      }
      return root.dataset.bsTheme;
    },

    pace(polled) {
      clearTimeout(timer);
      delete root.dataset.silent;
      live = Boolean(polled?.active);
      if (live) timer = setTimeout(poll, polled.starting ? FIRST_POLL_MS : POLL_MS, Date.now());
      return [!polled?.active, !polled?.active, !polled?.resumable, !polled];
    },
  });
})();
